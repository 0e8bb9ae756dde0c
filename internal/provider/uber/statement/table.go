package statement

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"

	"golang.org/x/text/encoding"
)

const maxRowBytes = 64 << 10

// table is the rows of a file from its header on.
type table struct {
	header
	input    *io.SectionReader
	encoding encoding.Encoding
	// workbook is nil for a text file. Otherwise input is its sheet.
	workbook *workbook
	unread   []UnreadColumn
	// legacyEncoding is set once a cell was not UTF-8.
	legacyEncoding bool
	// remarkLine is the first line that was passed over as a remark.
	remarkLine int
}

func (t *table) open(ctx context.Context, input *io.SectionReader, options Options) error {
	start, err := io.ReadAll(io.NewSectionReader(input, 0, 8))
	if err != nil {
		return err
	}
	if t.input, t.encoding = input, encoding.Nop; isWorkbook(start) {
		if t.workbook, err = openWorkbook(ctx, input, options); err == nil {
			t.input = io.NewSectionReader(t.workbook.text, 0, t.workbook.size)
		}
	} else {
		t.encoding, err = encodingOf(start)
	}
	if err != nil {
		return err
	}
	opening, err := io.ReadAll(io.LimitReader(plainText(t.input, t.encoding), maxPreambleBytes))
	if err != nil {
		return err
	}
	if tidy(string(opening)) == "" {
		return &Error{Problem: "the file is empty"}
	}
	t.header = findHeader(opening, options)
	if t.workbook != nil {
		// Its user sees rows, and a row above the header can hold line breaks too.
		reader := csv.NewReader(bytes.NewReader(opening[:t.bytesAbove]))
		reader.FieldsPerRecord = -1
		rows, _ := reader.ReadAll() // This is our own CSV.
		t.linesAbove = len(rows)
	}
	fault := t.check(options.Chosen)
	if fault != nil && fault.Line == 0 {
		return fault
	}
	if t.unread = t.header.unread(opening); fault != nil {
		fault.Unread = t.unread
		return fault
	}
	return nil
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
	current := row{columns: t.columns, line: t.linesAbove}
	afterGap := false
	for isHeader := true; ctx.Err() == nil; isHeader = false {
		text.left = maxRowBytes
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return t.explain(err, current.line+1, len(cells))
		}
		// A cell can hold line breaks. A workbook's user sees rows, and not lines.
		previous := current.line
		if current.line++; t.workbook == nil {
			line, _ := reader.FieldPos(0)
			current.line = t.linesAbove + line
		}
		afterGap = afterGap || current.line > previous+1
		t.legacyEncoding = current.fill(cells) || t.legacyEncoding
		if isEmpty := !slices.ContainsFunc(current.cells, isFilled); isHeader || isEmpty || current.isTotal() {
			afterGap = isEmpty
			continue
		}
		cutShort := text.endedMidLine(reader.InputOffset()) && current.lacksColumns()
		if current.isRemark() && (afterGap || !cutShort) {
			t.remarkLine = cmp.Or(t.remarkLine, current.line)
			continue
		}
		afterGap = false
		if err := current.checkShape(cutShort); err != nil {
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
