package main

import (
	"encoding/json"
	"errors"
	"io"

	"github.com/spf13/cobra"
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
