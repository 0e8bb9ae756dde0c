// Package tabular prints rows as a table, as JSON lines or as CSV.
package tabular

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"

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

// text returns a JSON value as people read it, and whether it was a string.
func text(value json.RawMessage) (plain string, isString bool) {
	if len(value) > 0 && value[0] == '"' && json.Unmarshal(value, &plain) == nil {
		return plain, true
	}
	return string(value), false
}

func isNull(value json.RawMessage) bool { return string(value) == "null" }
