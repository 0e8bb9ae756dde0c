package enricher

import (
	"cmp"
	"fmt"
	"time"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	maxTypeLength   = 128
	maxReasonLength = 2048
	panicReason     = "internal error: %v"
)

// attemptState says what the lane must do next with an attempt.
type attemptState int

const (
	// needsFetch: fetch the reading's Lookup, and call completeFetch.
	needsFetch attemptState = iota
	// needsAction: run the reading's Action, and call completeAction.
	needsAction
	// postponed: store the record, and put the event on its retry subject.
	postponed
	// finished: store the record. The event is stored, ignored or dead.
	finished
)

// attempt takes one event as far as it can go now. It does no I/O.
type attempt struct {
	state    attemptState
	envelope *events.Envelope
	reading  provider.Reading
	record   events.Record
	// history starts as that of the earlier attempts. A postponed attempt has added itself.
	history events.Retry
}

// beginAttempt reads the event's own body.
func beginAttempt(source provider.Source, envelope *events.Envelope) (a *attempt) {
	a = &attempt{envelope: envelope, record: events.Record{
		Delivery: events.Delivery{Source: source.Name(), ReceivedAt: envelope.ReceivedAt},
		Payload:  &events.Payload{Body: envelope.Body},
	}}
	if envelope.Retry != nil {
		a.history = *envelope.Retry
	}
	defer a.recoverPanic()

	reading, err := source.Read(envelope)
	a.reading = reading
	delivery := &a.record.Delivery
	delivery.EventKey, delivery.EventType = reading.Key, payload.Clip(reading.Type, maxTypeLength)
	delivery.SubjectID, delivery.Environment = reading.SubjectID, reading.Environment
	switch {
	case err != nil:
		a.end(finished, stateOfUnread(err), reading.Facts, err.Error())
	case reading.Action != nil:
		a.state = needsAction
	case reading.Lookup == nil:
		a.end(finished, events.StateStored, reading.Facts, reading.Problem)
	case !reading.Facts.Empty() && envelope.Retry == nil && envelope.Resource == nil:
		// Facts that need no fetch land now. The fetch goes to the retry subject,
		// where a slow API holds up no new event.
		a.end(postponed, events.StatePending, reading.Facts, "waiting for "+reading.Lookup.Purpose)
	default:
		a.state = needsFetch
	}
	return a
}

func (a *attempt) completeFetch(resource events.Resource, err error, policy Policy) {
	defer a.recoverPanic()
	result, fetched := a.reading.Result, err == nil
	if fetched {
		a.record.Payload.Resource = &resource
		result, err = a.reading.Lookup.Complete(resource)
	} else if failed := a.reading.Lookup.Failed; failed != nil {
		result.Facts = failed(err)
	}
	a.complete(result, err, fetched, policy)
}

func (a *attempt) completeAction(note string, err error, policy Policy) {
	a.complete(provider.Result{Problem: note}, err, false, policy)
}

func (a *attempt) complete(result provider.Result, err error, fetched bool, policy Policy) {
	attempts := a.history.Attempts + 1
	a.record.Delivery.Attempts = attempts
	if err == nil {
		a.end(finished, events.StateStored, result.Facts, result.Problem)
		return
	}
	history, retry := policy.decide(err, fetched, a.history, time.Now())
	switch {
	case retry && a.envelope.Resource == nil: // A replay from stored payloads calls no API.
		a.history, a.record.Delivery.Refused = history, isRefusal(err)
		a.end(postponed, events.StatePending, result.Facts, err.Error())
		if a.envelope.Retry != nil && !fetched && result.Facts == a.reading.Facts {
			// An earlier attempt stored the same body and facts.
			a.record.Payload, a.record.Facts = nil, events.Facts{}
		}
	case attempts > 1:
		a.end(finished, events.StateDead, result.Facts, fmt.Sprintf("%v; gave up after %d attempts", err, attempts))
	default:
		a.end(finished, events.StateDead, result.Facts, err.Error())
	}
}

// end completes the record.
func (a *attempt) end(state attemptState, delivered events.State, facts events.Facts, reason string) {
	a.state, a.record.Facts = state, facts
	delivery := &a.record.Delivery
	delivery.State, delivery.Reason, delivery.UpdatedAt = delivered, payload.Clip(reason, maxReasonLength), events.At(time.Now())
	if delivery.EventKey == "" {
		delivery.EventKey = cmp.Or(a.envelope.Key, events.BodyKey(a.envelope.Body))
	}
}

// recoverPanic makes a dead letter of an event that trips a bug, so that its source goes on.
func (a *attempt) recoverPanic() {
	if cause := recover(); cause != nil {
		a.end(finished, events.StateDead, events.Facts{}, fmt.Sprintf(panicReason, cause))
	}
}
