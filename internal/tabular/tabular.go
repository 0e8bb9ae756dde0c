// Package tabular prints rows as a table, as JSON lines, as CSV or as Parquet.
package tabular

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// Writer prints a result. Flush ends it.
type Writer interface {
	warehouse.RowWriter
	Flush() error
}

// New returns a writer of the format.
func New(format string, output io.Writer) (Writer, error) {
	switch format {
	case "table":
		return &tableWriter{output: bufio.NewWriter(output)}, nil
	case "json":
		return &jsonWriter{output: bufio.NewWriter(output)}, nil
	case "csv":
		return newCSVWriter(output), nil
	default:
		return nil, fmt.Errorf("--format %q is not one of table, json, csv", format)
	}
}

// NewForQuery also takes parquet, which needs the columns' types from ClickHouse.
func NewForQuery(format string, output io.Writer) (Writer, error) {
	if format == "parquet" {
		return &parquetWriter{output: output}, nil
	}
	writer, err := New(format, output)
	if err != nil {
		err = fmt.Errorf("%w, parquet", err)
	}
	return writer, err
}

// text returns a JSON value as people read it, and whether it was a string.
func text(value json.RawMessage) (plain string, isString bool) {
	if len(value) > 0 && value[0] == '"' && json.Unmarshal(value, &plain) == nil {
		return plain, true
	}
	return string(value), false
}

func isNull(value json.RawMessage) bool { return string(value) == "null" }

// WriteObjects prints each object as a row. The columns name its JSON fields, and must have been written.
func WriteObjects[Object any](output Writer, columns []warehouse.Column, objects []Object) error {
	for _, object := range objects {
		var fields map[string]json.RawMessage
		encoded, err := json.Marshal(object)
		if err := errors.Join(err, json.Unmarshal(encoded, &fields)); err != nil {
			return err
		}
		row := make([]json.RawMessage, len(columns))
		for i, column := range columns {
			row[i] = fields[column.Name]
		}
		if err := output.Row(row); err != nil {
			return err
		}
	}
	return nil
}

// Print writes the objects as a whole result.
func Print[Object any](output Writer, columns []warehouse.Column, objects []Object) error {
	return errors.Join(output.Columns(columns), WriteObjects(output, columns, objects), output.Flush())
}

// Columns returns columns of the names. A table aligns those among numeric to the right.
func Columns(names []string, numeric ...string) []warehouse.Column {
	columns := make([]warehouse.Column, len(names))
	for i, name := range names {
		if columns[i].Name = name; slices.Contains(numeric, name) {
			columns[i].Type = "Decimal"
		}
	}
	return columns
}
