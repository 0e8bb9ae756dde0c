package statement

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Event is the body of an event of the source statement: one line, or a whole file.
type Event struct {
	Environment string                `json:"environment"`
	Line        *events.StatementLine `json:"line,omitempty"`
	// Occurrence is 2 for the second of a file's identical lines, and so on.
	Occurrence uint32            `json:"occurrence,omitempty"`
	Statement  *events.Statement `json:"statement,omitempty"`
}

// Key is the same for every copy of the line or file.
func (e Event) Key() string {
	if e.Line == nil {
		return "file-" + e.Statement.ID
	}
	return identify(e.Environment, e.Line).key(e.Occurrence)
}

// Envelope wraps the event for the inbox.
func (e Event) Envelope(importedAt events.Instant) (*events.Envelope, error) {
	body, err := json.Marshal(e)
	if err != nil {
		return nil, fmt.Errorf("encode a statement event: %w", err)
	}
	return &events.Envelope{Source: events.SourceStatement, ReceivedAt: importedAt, Body: body}, nil
}

// Source reads the events of imports.
type Source struct{}

// Name implements provider.Source.
func (Source) Name() events.Source { return events.SourceStatement }

// Read implements provider.Source.
func (Source) Read(envelope *events.Envelope) (provider.Reading, error) {
	var event Event
	if err := json.Unmarshal(envelope.Body, &event); err != nil {
		return provider.Reading{}, fmt.Errorf("read the body: %w", err)
	}
	if (event.Line == nil) == (event.Statement == nil) {
		return provider.Reading{}, errors.New("the body is not one line or one statement")
	}
	reading := provider.Reading{Key: event.Key(), Type: "statement.file", Environment: event.Environment}
	reading.Facts = events.Facts{StatementLine: event.Line, Statement: event.Statement}
	if event.Line != nil {
		reading.Type, reading.SubjectID = "statement.line", event.Line.OrderID
	}
	return reading, nil
}
