package consoleapi

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// QueryPath takes a QueryRequest by POST and answers with one QueryLine a line.
const QueryPath = "/query"

// QueryRequest is read-only SQL.
type QueryRequest struct {
	SQL string `json:"sql"`
	// Parameters fill {name:Type} placeholders.
	Parameters map[string]string `json:"parameters,omitempty"`
}

// QueryLine has one field set, but Done may come with Totals. Columns come first. The last line is Done or
// Error, so that a result that was cut short cannot pass for a whole one.
type QueryLine struct {
	Columns []warehouse.Column `json:"columns,omitempty"`
	Row     []json.RawMessage  `json:"row,omitempty"`
	Done    bool               `json:"done,omitempty"`
	Totals  []json.RawMessage  `json:"totals,omitempty"`
	Error   *Error             `json:"error,omitempty"`
}

// Query streams the result of SQL.
func (c Client) Query(ctx context.Context, request QueryRequest, output warehouse.RowWriter) error {
	body, err := postJSON(ctx, c, QueryPath, request)
	if err != nil {
		return err
	}
	defer body.Close()
	for lines := json.NewDecoder(body); err == nil; {
		var line QueryLine
		switch err = lines.Decode(&line); {
		case err != nil:
			return fmt.Errorf("the result is incomplete: %w", err)
		case line.Error != nil:
			return line.Error
		case line.Done:
			if totals, takesTotals := output.(warehouse.TotalsWriter); takesTotals && line.Totals != nil {
				return totals.Totals(line.Totals)
			}
			return nil
		case line.Columns != nil:
			err = output.Columns(line.Columns)
		default:
			err = output.Row(line.Row)
		}
	}
	return err
}

// Select runs SQL and returns its rows, decoded by column name as JSON objects would be.
func Select[Row any](ctx context.Context, client Client, request QueryRequest) ([]Row, error) {
	var rows warehouse.Rows[Row]
	err := client.Query(ctx, request, &rows)
	return rows.All, err
}
