package statement

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tallyhook/tallyhook/internal/payload"
)

const (
	// The header is looked for within both of these.
	maxPreambleLines = 100
	maxPreambleBytes = 256 << 10
	// minHeaderNames keeps a line such as "Email:,…" from passing for the header.
	minHeaderNames = 3
	// minColumns is what the order id, the time, the type and an amount take.
	minColumns = 4
	maxColumns = 500
	// maxHeaderBytes is small, as each stored row has a copy of the header.
	maxHeaderBytes = 16 << 10
	delimiters     = ",;\t|"

	exampleRows, exampleCount, exampleBytes = 200, 3, 60
)

// usualNames are how an English file names the columns that it cannot do without.
var usualNames = map[field]string{
	orderID: "Trip/Eats ID", bookedAt: "Transaction Timestamp (UTC)", transactionType: "Transaction Type",
	localAmount: "Transaction Amount (Local Currency)", localCurrency: "Local Currency Code", accountCurrency: "the currency of account_amount",
}

// header is the line of a file that names its columns.
type header struct {
	cells     []string
	columns   *columns
	delimiter rune
	// linesAbove and bytesAbove measure the plain text before it.
	linesAbove, bytesAbove int
	filled                 int
}

// findHeader takes the first line that names all that is needed, or else the one that comes closest.
// Where too few names are known, as in another language, it takes the first of the widest lines.
func findHeader(opening []byte, options Options) header {
	closest := header{columns: &columns{}}
	widest := closest
	rest := bytes.TrimLeft(opening, "\uFEFF")
	for line := 0; line < maxPreambleLines && len(rest) > 0 && len(closest.columns.missing()) > 0; line++ {
		for _, delimiter := range delimiters {
			cells, err := newCSVReader(bytes.NewReader(rest), delimiter).Read()
			// The reader skips empty lines, which would put the header's number off.
			if err != nil || rest[0] == '\n' {
				continue
			}
			found := newHeader(cells, options)
			found.delimiter, found.linesAbove, found.bytesAbove = delimiter, line, len(opening)-len(rest)
			if found.columns.recognized > closest.columns.recognized {
				closest = found
			}
			if found.filled > widest.filled {
				widest = found
			}
		}
		_, rest, _ = bytes.Cut(rest, []byte("\n"))
	}
	if closest.columns.recognized < minHeaderNames {
		return widest
	}
	return closest
}

func newHeader(cells []string, options Options) header {
	found := header{cells: cells[:min(len(cells), maxColumns)]}
	for i, cell := range found.cells {
		if found.cells[i] = asUTF8(cell); tidy(found.cells[i]) != "" {
			found.filled++
		}
	}
	found.columns = options.columnsFor(found.cells)
	return found
}

// check refuses a header that lacks a column, and says how to name it.
func (h header) check(chosen Choices) *Error {
	var names, flags, lacking []string
	for _, meaning := range h.columns.missing() {
		names, lacking = append(names, fmt.Sprintf("%q", usualNames[meaning])), append(lacking, meanings[meaning])
		flags = append(flags, "--column "+meanings[meaning]+"=HEADER")
	}
	if h.filled < minColumns && h.columns.recognized < minHeaderNames {
		return &Error{Problem: fmt.Sprintf("none of the first %d lines is the header of an Uber for Business transaction file, "+
			"which has the columns %s", maxPreambleLines, strings.Join(names, ", "))}
	}
	if len(strings.Join(h.cells, ",")) > maxHeaderBytes {
		return &Error{Problem: fmt.Sprintf("the header is over the limit of %d KiB", maxHeaderBytes>>10)}
	}
	for _, meaning := range slices.Sorted(maps.Keys(chosen)) {
		if h.columns.chosen[meaning] == "" {
			return &Error{Line: h.linesAbove + 1, Missing: lacking, Problem: fmt.Sprintf("the header has no column %s, which --column names for %s",
				payload.Quote(chosen[meaning]), meaning)}
		}
	}
	if len(names) == 0 {
		return nil
	}
	return &Error{Line: h.linesAbove + 1, Missing: lacking, Problem: "the header lacks " + strings.Join(names, ", ") +
		". If the file has that under another name, choose the column in the console's upload, or give " + strings.Join(flags, " ") +
		". If not, download the file again with that included"}
}

// UnreadColumn is a column whose meaning is unknown, or of no use to the views. Its cells are stored all the same.
type UnreadColumn struct {
	Header string
	// Examples are a few of its values, or none if they may be secret.
	Examples []string
}

// unread takes its examples from the opening of the file, and passes over rows that cannot be read.
func (h header) unread(opening []byte) (unread []UnreadColumn) {
	examples := make([][]string, len(h.cells))
	reader := newCSVReader(bytes.NewReader(opening[h.bytesAbove:]), h.delimiter)
	for line := range exampleRows {
		cells, err := reader.Read()
		if err != nil || line == 0 {
			continue
		}
		for place, cell := range cells[:min(len(cells), len(examples))] {
			text := payload.Clip(tidy(asUTF8(cell)), exampleBytes)
			if text != "" && len(examples[place]) < exampleCount && !slices.Contains(examples[place], text) {
				examples[place] = append(examples[place], text)
			}
		}
	}
	for place, name := range h.columns.names {
		if mayHoldCodes(name) {
			examples[place] = nil
		}
		if name != "" && !h.columns.isRead(place) {
			unread = append(unread, UnreadColumn{Header: name, Examples: examples[place]})
		}
	}
	return unread
}
