package tabular

import (
	"bufio"
	"encoding/json"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/rivo/uniseg"

	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// rowsPerBlock is how many rows are aligned together, so that a long result needs little memory.
const rowsPerBlock = 5000

var numericType = regexp.MustCompile(`^(Nullable\(|LowCardinality\()*(U?Int\d|Float|Decimal)`)

type tableWriter struct {
	output        *bufio.Writer
	numeric       []bool
	widths        []int
	rows          [][]string
	headerPrinted bool
}

func (w *tableWriter) Columns(columns []warehouse.Column) error {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = Printable(column.Name)
		w.numeric = append(w.numeric, numericType.MatchString(column.Type))
	}
	w.widths = make([]int, len(columns))
	w.add(names)
	return nil
}

func (w *tableWriter) Row(values []json.RawMessage) error {
	cells := make([]string, len(values))
	for i, value := range values {
		plain, _ := text(value)
		if isNull(value) {
			plain = "NULL"
		}
		cells[i] = Printable(plain)
	}
	if w.add(cells); len(w.rows) == rowsPerBlock {
		return w.Flush()
	}
	return nil
}

func (w *tableWriter) add(cells []string) {
	for i, cell := range cells {
		w.widths[i] = max(w.widths[i], uniseg.StringWidth(cell))
	}
	w.rows = append(w.rows, cells)
}

func (w *tableWriter) Flush() error {
	for _, cells := range w.rows {
		w.print(cells)
		if !w.headerPrinted {
			w.headerPrinted = true
			rule := make([]string, len(cells))
			for i, width := range w.widths {
				rule[i] = strings.Repeat("─", width)
			}
			w.print(rule)
		}
	}
	w.rows = nil
	return w.output.Flush()
}

func (w *tableWriter) print(cells []string) {
	padded := make([]string, len(cells))
	for i, cell := range cells {
		if padding := strings.Repeat(" ", w.widths[i]-uniseg.StringWidth(cell)); w.numeric[i] {
			padded[i] = padding + cell
		} else {
			padded[i] = cell + padding
		}
	}
	_, _ = w.output.WriteString(strings.TrimRight(strings.Join(padded, "  "), " ") + "\n") // Flush reports the error.
}

// Printable escapes control characters, so that a provider's text cannot send commands to a terminal.
func Printable(text string) string {
	var printable strings.Builder
	for _, char := range text {
		if unicode.IsControl(char) || unicode.Is(unicode.Bidi_Control, char) {
			printable.WriteString(strings.Trim(strconv.QuoteRuneToASCII(char), "'"))
		} else {
			printable.WriteRune(char)
		}
	}
	return printable.String()
}
