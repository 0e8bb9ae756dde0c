package cli

import (
	"encoding/json"
	"errors"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/tabular"
)

// reportFormat is the --format of a command whose result is not one table.
type reportFormat struct{ json bool }

func addReportFormatFlag(command *cobra.Command, jsonShape string) *reportFormat {
	format := &reportFormat{}
	command.Flags().SortFlags = false
	command.Flags().Var(format, "format", "output `format`: table or json ("+jsonShape+")")
	return format
}

func (*reportFormat) Type() string { return "format" }

func (f *reportFormat) String() string {
	if f.json {
		return "json"
	}
	return "table"
}

func (f *reportFormat) Set(text string) error {
	if text != "table" && text != "json" {
		return errors.New("it is not one of table, json")
	}
	f.json = text == "json"
	return nil
}

func printJSONLines[T any](output io.Writer, values ...T) error {
	lines := json.NewEncoder(output)
	lines.SetEscapeHTML(false)
	for _, value := range values {
		if err := lines.Encode(value); err != nil {
			return err
		}
	}
	return nil
}

func addFormatFlag(command *cobra.Command) *string {
	command.Flags().SortFlags = false
	return command.Flags().String("format", "table", "output `format`: table, json (one object a line) or csv")
}

func printQuery(command *cobra.Command, console consoleapi.Client, format string, request consoleapi.QueryRequest) error {
	output, err := tabular.New(format, command.OutOrStdout())
	if err != nil {
		return err
	}
	return errors.Join(console.Query(command.Context(), request, output), output.Flush())
}

// printableLines is tabular.Printable for text that keeps its line ends.
func printableLines(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = tabular.Printable(line)
	}
	return strings.Join(lines, "\n")
}

// millisecondTime always has three decimals, as in the output of query, so that times line up and sort as text.
func millisecondTime(at time.Time) string { return at.UTC().Format("2006-01-02T15:04:05.000Z") }
