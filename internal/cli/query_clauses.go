package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/tabular"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// clauseFormats are our formats for ClickHouse's, in lower case.
var clauseFormats = map[string]string{
	"csv": "csv", "csvwithnames": "csv",
	"jsoneachrow": "json", "jsonlines": "json", "ndjson": "json",
	"pretty": "table", "prettycompact": "table", "prettyspace": "table",
	"parquet": "parquet",
}

// formatClause matches SQL as the server lays it out, with each clause on a line of its own.
var formatClause = regexp.MustCompile(`(?m)^FORMAT (\w+)$`)

// chooseFormat lets a FORMAT clause stand for --format, and says so where it cannot.
func chooseFormat(command *cobra.Command, console consoleapi.Client, sql, flag string) string {
	if !strings.Contains(strings.ToLower(sql), "format") {
		return flag
	}
	// Only the server's parser can tell the clause from a column or a string.
	laidOut, err := consoleapi.Select[struct{ SQL string }](command.Context(), console, consoleapi.QueryRequest{
		SQL: "SELECT formatQuery({sql:String}) AS sql", Parameters: map[string]string{"sql": sql},
	})
	if err != nil {
		return flag // The query itself fails next, with the better message.
	}
	clause := formatClause.FindStringSubmatch(laidOut[0].SQL)
	if clause == nil {
		return flag
	}
	format := clauseFormats[strings.ToLower(clause[1])]
	if format == flag || (format != "" && !command.Flags().Changed("format")) {
		return format
	}
	fmt.Fprintf(command.ErrOrStderr(), "FORMAT %s is ignored, and the output is that of --format %s\n", clause[1], flag)
	return flag
}

// withTotals keeps the row of WITH TOTALS apart, since among the rows it would be added up with them.
type withTotals struct {
	tabular.Writer
	columns []warehouse.Column
	totals  []json.RawMessage
}

func (w *withTotals) Columns(columns []warehouse.Column) error {
	w.columns = columns
	return w.Writer.Columns(columns)
}

func (w *withTotals) Totals(values []json.RawMessage) error {
	w.totals = values
	return nil
}

// printTotals prints them as a table, if there are any.
func (w *withTotals) printTotals(output io.Writer, heading string) error {
	if w.totals == nil {
		return nil
	}
	table, err := tabular.New("table", output)
	if err != nil {
		return err
	}
	fmt.Fprintln(output, heading)
	return errors.Join(table.Columns(w.columns), table.Row(w.totals), table.Flush())
}
