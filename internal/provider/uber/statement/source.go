package statement

import (
	"encoding/json"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// bodyFormat is that of bodies with raw rows and removals.
const bodyFormat = 2

// Event is the body of an event of the source statement. It is one of a row, a
// whole file, a removal, or a line as format 1 stored it.
type Event struct {
	Environment string                   `json:"environment"`
	Row         *Row                     `json:"row,omitempty"`
	Statement   *events.Statement        `json:"statement,omitempty"`
	Removal     *events.StatementRemoval `json:"removal,omitempty"`
	Line        *events.StatementLine    `json:"line,omitempty"`
	// Occurrence is 2 for the second of a file's identical Lines, and so on.
	Occurrence uint32 `json:"occurrence,omitempty"`
}

// Row is a transaction as its file had it, with all that is needed to read it again.
type Row struct {
	// Key is fixed at import, so that a better reader replaces the line and does not add one.
	Key            string `json:"key"`
	StatementID    string `json:"statement_id"`
	Edition        uint64 `json:"edition"`
	OrganizationID string `json:"organization_id,omitempty"`
	LineNumber     int    `json:"line_number"`
	// Layout is a layout as JSON. All rows of a file share it.
	Layout json.RawMessage `json:"layout"`
	Cells  []string        `json:"cells"`
	// Codes are the cells that may be voucher codes, in the order of their columns. They
	// are empty in Cells, and stand under a name that the console masks.
	Codes []string `json:"code_texts,omitempty"`
}

// layout is what the whole file, or its user, says of how to read a row.
type layout struct {
	Header []string `json:"header"`
	Chosen Choices  `json:"columns,omitempty"`
	spelling
}

// Envelope wraps the event for the inbox.
func (e Event) Envelope(at events.Instant) (*events.Envelope, error) {
	body, err := json.Marshal(e)
	if err != nil {
		return nil, fmt.Errorf("encode a statement event: %w", err)
	}
	return &events.Envelope{Source: events.SourceStatement, ReceivedAt: at, Body: body, BodyFormat: bodyFormat}, nil
}

// Source reads the events of imports and removals.
type Source struct{}

// Name implements provider.Source.
func (Source) Name() events.Source { return events.SourceStatement }

// Read implements provider.Source.
func (Source) Read(envelope *events.Envelope) (provider.Reading, error) {
	var event Event
	err := json.Unmarshal(envelope.Body, &event)
	if err != nil {
		return provider.Reading{}, fmt.Errorf("read the body: %w", err)
	}
	reading := provider.Reading{Type: "statement.line", Environment: event.Environment}
	switch {
	case event.Row != nil:
		reading.Key = event.Row.Key
		reading.Facts.StatementLine, err = event.Row.read()
	case event.Line != nil:
		event.Line.SeparateReference()
		reading.Key, reading.Facts.StatementLine = identify(event.Environment, event.Line).key(event.Occurrence), event.Line
	case event.Statement != nil:
		reading.Key, reading.Type, reading.SubjectID = "file-"+event.Statement.ID, "statement.file", event.Statement.ID
		reading.Facts.Statement = event.Statement
	case event.Removal != nil:
		reading.Key = fmt.Sprintf("removal-%s-%d", event.Removal.StatementID, envelope.ReceivedAt)
		reading.Type, reading.SubjectID, reading.Facts.StatementRemoval = "statement.removal", event.Removal.StatementID, event.Removal
	default:
		err = errors.New("the body is no line, file or removal")
	}
	if line := reading.Facts.StatementLine; line != nil {
		reading.SubjectID = line.OrderID
	}
	return reading, err
}

func (r *Row) read() (*events.StatementLine, error) {
	reader, err := readerOf(r.Layout)
	if err != nil {
		return nil, err
	}
	current := row{columns: reader.columns, line: r.LineNumber}
	current.fill(r.Cells)
	line, err := current.read(reader.spelling)
	if err != nil {
		return nil, err
	}
	line.StatementID, line.Edition, line.OrganizationID = r.StatementID, r.Edition, r.OrganizationID
	return line, nil
}

type layoutReader struct {
	source   string
	columns  *columns
	spelling spelling
}

// lastReader saves working out the columns again for each of a file's rows.
var lastReader atomic.Pointer[layoutReader]

func readerOf(source json.RawMessage) (*layoutReader, error) {
	if last := lastReader.Load(); last != nil && last.source == string(source) {
		return last, nil
	}
	var stored layout
	if err := json.Unmarshal(source, &stored); err != nil {
		return nil, fmt.Errorf("read the layout: %w", err)
	}
	reader := &layoutReader{source: string(source), columns: columnsOf(stored.Header, stored.Chosen), spelling: stored.spelling}
	if len(reader.columns.missing()) > 0 {
		return nil, errors.New("the row's header lacks a column that is needed")
	}
	lastReader.Store(reader)
	return reader, nil
}
