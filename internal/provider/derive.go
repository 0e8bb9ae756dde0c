package provider

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/personal"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Eraser is a Source whose payloads hold personal data beyond addresses.
type Eraser interface {
	// Erase returns the payload without the data of the people. It does no I/O, changes no byte
	// of its argument, and leaves ids and amounts alone. The caller removes addresses wherever they remain.
	Erase(raw events.Payload, people *personal.People) events.Payload
}

// Erase returns a payload without the data of erased people, and whether it had any. The source may be nil.
func Erase(source Source, raw events.Payload, people *personal.People) (_ events.Payload, changed bool) {
	if people.Empty() {
		return raw, false
	}
	erased := raw
	if eraser, ok := source.(Eraser); ok {
		erased = eraser.Erase(raw, people)
	}
	erased.Body = people.ScrubBody(erased.Body)
	erased = erased.WithAnswer(people.ScrubBody)
	return erased, !bytes.Equal(erased.Body, raw.Body) || (raw.Resource != nil && !bytes.Equal(erased.Resource.Body, raw.Resource.Body))
}

// Derive returns the record that the enricher makes of a stored payload, without any I/O. Where the state
// depends on a call to the provider, it is pending. A nil source is one that this release does not read.
func Derive(source Source, eventKey string, envelope *events.Envelope) (record events.Record) {
	delivery := &record.Delivery
	*delivery = events.Delivery{Source: envelope.Source, EventKey: eventKey, ReceivedAt: envelope.ReceivedAt, UpdatedAt: envelope.ReceivedAt}
	if source == nil {
		return record.DeadLetter("no enricher reads this source")
	}
	defer func() {
		if cause := recover(); cause != nil {
			record = record.DeadLetter(fmt.Sprintf("internal error: %v", cause))
		}
	}()
	reading, err := source.Read(envelope)
	delivery.EventType, delivery.SubjectID, delivery.Environment = payload.Clip(reading.Type, maxTypeLength), reading.SubjectID, reading.Environment
	result := reading.Result
	switch judged, isJudged := errors.AsType[*JudgedError](err); {
	case isJudged && judged.Verdict == Ignored:
		delivery.State = events.StateIgnored
	case err != nil:
		delivery.State = events.StateDead
	case reading.Action != nil:
		delivery.State, result = events.StatePending, Result{}
	case reading.Lookup == nil:
		delivery.State = events.StateStored
	case envelope.Resource == nil:
		delivery.State = events.StatePending
	default:
		delivery.State = events.StateStored
		if result, err = reading.Lookup.Complete(*envelope.Resource); err != nil {
			delivery.State = events.StatePending
		}
	}
	if record.Facts, delivery.Reason = result.Facts, result.Problem; err != nil {
		delivery.Reason = err.Error()
	}
	return record
}

const maxTypeLength = 128
