package tabular

import (
	"encoding/csv"
	"encoding/json"
	"io"
	"strings"

	"github.com/tallyhook/tallyhook/internal/warehouse"
)

type csvWriter struct{ output *csv.Writer }

func newCSVWriter(output io.Writer) csvWriter { return csvWriter{output: csv.NewWriter(output)} }

func (w csvWriter) Columns(columns []warehouse.Column) error {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = EscapeFormula(column.Name)
	}
	return w.output.Write(names)
}

func (w csvWriter) Row(values []json.RawMessage) error {
	cells := make([]string, len(values))
	for i, value := range values {
		switch plain, isString := text(value); {
		case isString:
			cells[i] = EscapeFormula(plain)
		case !isNull(value):
			cells[i] = plain
		}
	}
	return w.output.Write(cells)
}

func (w csvWriter) Flush() error {
	w.output.Flush()
	return w.output.Error()
}

// EscapeFormula keeps a spreadsheet from running a provider's text as a formula.
func EscapeFormula(cell string) string {
	if trimmed := strings.TrimLeft(cell, " "); trimmed != "" && strings.ContainsRune("=+-@\t\r\n", rune(trimmed[0])) {
		return "'" + cell
	}
	return cell
}
