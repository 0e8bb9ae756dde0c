package statement

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
)

const (
	maxRowBytes = 64 << 10
	// The header is looked for within both of these.
	maxPreambleLines = 100
	maxPreambleBytes = 256 << 10
	// minHeaderNames keeps a line such as "Email:,…" from passing for the header.
	minHeaderNames = 3
	delimiters     = ",;\t|"
)

// table is the rows of a file from its header on.
type table struct {
	input     *io.SectionReader
	encoding  encoding.Encoding
	delimiter rune
	columns   *columns
	// linesAbove and bytesAbove measure the plain text before the header.
	linesAbove, bytesAbove int
	// legacyEncoding is set once a cell was not UTF-8.
	legacyEncoding bool
}

func openTable(input *io.SectionReader) (*table, error) {
	start, err := io.ReadAll(io.NewSectionReader(input, 0, 8))
	if err != nil {
		return nil, err
	}
	t := &table{input: input, columns: &columns{}}
	if t.encoding, err = encodingOf(start); err != nil {
		return nil, err
	}
	opening, err := io.ReadAll(io.LimitReader(plainText(input, t.encoding), maxPreambleBytes))
	if err != nil {
		return nil, err
	}
	if tidy(string(opening)) == "" {
		return nil, &Error{Problem: "the file is empty"}
	}
	t.findHeader(opening)
	if t.columns.recognized < minHeaderNames {
		return nil, &Error{Problem: fmt.Sprintf("none of the first %d lines is the header of an Uber for Business transaction CSV, "+
			"which has the columns %s", maxPreambleLines, strings.Join(new(columns).missing(), ", "))}
	}
	if missing := t.columns.missing(); len(missing) > 0 {
		return nil, &Error{Line: t.linesAbove + 1, Problem: "the header lacks " + strings.Join(missing, ", ") + "; download the file again with that included"}
	}
	return t, nil
}

// findHeader takes the first line that names all that is needed, or else the one that comes closest.
func (t *table) findHeader(opening []byte) {
	rest := bytes.TrimLeft(opening, "\uFEFF")
	for line := 0; line < maxPreambleLines && len(rest) > 0 && len(t.columns.missing()) > 0; line++ {
		for _, delimiter := range delimiters {
			header, err := newCSVReader(bytes.NewReader(rest), delimiter).Read()
			// The reader skips empty lines, which would put the header's number off.
			if found := columnsOf(header); err == nil && rest[0] != '\n' && found.recognized > t.columns.recognized {
				t.columns, t.delimiter, t.linesAbove, t.bytesAbove = found, delimiter, line, len(opening)-len(rest)
			}
		}
		_, rest, _ = bytes.Cut(rest, []byte("\n"))
	}
}

// newCSVReader is strict about quotes: a lenient one would let an unclosed quote swallow the rows after it.
func newCSVReader(text io.Reader, delimiter rune) *csv.Reader {
	reader := csv.NewReader(text)
	reader.Comma, reader.FieldsPerRecord, reader.ReuseRecord = delimiter, -1, true
	reader.TrimLeadingSpace = delimiter != '\t'
	return reader
}

// each yields the rows that hold a transaction. A row is valid only during the call.
func (t *table) each(ctx context.Context, yield func(*row) error) error {
	text := &rationedReader{text: plainText(t.input, t.encoding)}
	if _, err := io.CopyN(io.Discard, text.text, int64(t.bytesAbove)); err != nil {
		return err
	}
	reader := newCSVReader(text, t.delimiter)
	current := row{columns: t.columns}
	for isHeader := true; ctx.Err() == nil; isHeader = false {
		text.left = maxRowBytes
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return t.explain(err, current.line+1, len(cells))
		}
		line, _ := reader.FieldPos(0)
		current.line, current.cells = t.linesAbove+line, cells
		if filled := t.clean(cells); isHeader || !filled || current.isTotal() {
			continue
		}
		if err := current.checkShape(text.endedMidLine(reader.InputOffset())); err != nil {
			return err
		}
		if err := yield(&current); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (t *table) explain(err error, line, cellsRead int) error {
	if errors.Is(err, errRowTooLong) {
		return &Error{Line: line, Problem: fmt.Sprintf("the row is over the limit of %d KiB; a quote may not be closed", maxRowBytes>>10)}
	}
	malformed, ok := errors.AsType[*csv.ParseError](err)
	if !ok {
		return err
	}
	fault := &Error{Line: t.linesAbove + malformed.StartLine, Problem: `a quote is not closed, or stands inside a cell; there it must be doubled, and the cell quoted`}
	if cellsRead < len(t.columns.names) {
		fault.Column = t.columns.names[cellsRead]
	}
	return fault
}

// clean makes each cell UTF-8 without padding, and reports whether any has a value.
func (t *table) clean(cells []string) (filled bool) {
	for i, cell := range cells {
		if !utf8.ValidString(cell) {
			t.legacyEncoding, cell = true, fromWindows1252(cell)
		}
		cells[i] = tidy(cell)
		filled = filled || cells[i] != ""
	}
	return filled
}

var errRowTooLong = errors.New("row too long")

// rationedReader keeps the CSV reader from holding the rest of a file as one row.
type rationedReader struct {
	text     io.Reader
	left     int
	total    int64
	lastByte byte
}

func (r *rationedReader) Read(buffer []byte) (int, error) {
	if r.left <= 0 {
		return 0, errRowTooLong
	}
	n, err := r.text.Read(buffer)
	if n > 0 {
		r.left, r.total, r.lastByte = r.left-n, r.total+int64(n), buffer[n-1]
	}
	return n, err
}

// endedMidLine reports whether the row that ends at the offset has no line end, as only a file's last can.
func (r *rationedReader) endedMidLine(offset int64) bool {
	return offset == r.total && r.lastByte != '\n'
}
