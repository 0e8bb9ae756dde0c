package closing

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// event is the body of an event of the source closing. It has one of the three facts.
type event struct {
	Environment string              `json:"environment"`
	Explanation *events.Explanation `json:"explanation,omitempty"`
	Action      *events.MonthAction `json:"month_action,omitempty"`
	Page        *events.ClosingPage `json:"page,omitempty"`
}

func (e event) envelope(at events.Instant) (*events.Envelope, error) {
	body, err := json.Marshal(e)
	if err != nil {
		return nil, fmt.Errorf("encode the event: %w", err)
	}
	return &events.Envelope{Source: events.SourceClosing, ReceivedAt: at, Body: body}, nil
}

// source reads explanations, closings and reopenings.
type source struct{}

func (source) Name() events.Source { return events.SourceClosing }

func (source) Read(envelope *events.Envelope) (provider.Reading, error) {
	var body event
	if err := json.Unmarshal(envelope.Body, &body); err != nil {
		return provider.Reading{}, fmt.Errorf("read the body: %w", err)
	}
	reading := provider.Reading{Environment: body.Environment}
	var identity string
	switch {
	case body.Explanation != nil:
		reading.Type, reading.SubjectID, reading.Facts.Explanation = "difference.explained", body.Explanation.OrderID, body.Explanation
		if body.Explanation.Note == "" {
			reading.Type = "difference.reopened"
		}
	case body.Action != nil:
		reading.Type, reading.SubjectID, reading.Facts.MonthAction = "month.closed", body.Action.Month, body.Action
		if identity = "-" + body.Action.OrganizationID; body.Action.Reopened {
			reading.Type = "month.reopened"
		}
	case body.Page != nil:
		reading.Type, reading.SubjectID, reading.Facts.ClosingPage = "month.page", body.Page.Month, body.Page
		identity = fmt.Sprintf("-%s-%d", body.Page.OrganizationID, body.Page.Position)
	default:
		return reading, errors.New("the body is no explanation, closing or reopening")
	}
	reading.Key = fmt.Sprintf("%s-%s%s-%d", reading.Type, reading.SubjectID, identity, envelope.ReceivedAt)
	return reading, nil
}
