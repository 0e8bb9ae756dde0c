package enricher

import (
	"fmt"
	"time"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	maxTypeLength   = 128
	maxReasonLength = 2048
)

// attempt takes one event as far as it can go now: read, then, if that leaves
// a lookup to make, complete with its answer, and at last seal. It does no I/O.
type attempt struct {
	envelope *events.Envelope
	reading  provider.Reading
	record   events.Record
	// again is the event as it goes to the retry subject, or nil when it is finished.
	again *events.Envelope
}

func (a *attempt) read(source provider.Source) (needsFetch bool) {
	envelope, delivery := a.envelope, &a.record.Delivery
	a.record = events.Record{
		Delivery: events.Delivery{Source: source.Name(), ReceivedAt: envelope.ReceivedAt},
		Payload:  &events.Payload{Body: envelope.Body},
	}
	defer a.surviveBug()

	var err error
	a.reading, err = source.Read(envelope)
	reading := &a.reading
	delivery.EventKey, delivery.EventType = reading.Key, payload.Clip(reading.Type, maxTypeLength)
	delivery.SubjectID, delivery.Environment = reading.SubjectID, reading.Environment
	switch {
	case err != nil:
		delivery.State, delivery.Reason = stateOfUnread(err), err.Error()
	case reading.Lookup == nil:
		a.settle(reading.Result)
	case !reading.Facts.Empty() && envelope.Retry == nil && envelope.Resource == nil:
		// Facts that need no fetch land now. The fetch goes to the retry subject,
		// where a slow API holds up no new event.
		a.record.Facts = reading.Facts
		a.postpone(events.Retry{}, "waiting for "+reading.Lookup.Purpose)
	default:
		return true
	}
	return false
}

func (a *attempt) complete(resource events.Resource, err error, policy Policy) {
	defer a.surviveBug()
	var history events.Retry
	if a.envelope.Retry != nil {
		history = *a.envelope.Retry
	}
	delivery := &a.record.Delivery
	delivery.Attempts = history.Attempts + 1

	result, fetched := a.reading.Result, err == nil
	if fetched {
		a.record.Payload.Resource = &resource
		result, err = a.reading.Lookup.Complete(resource)
	}
	if err == nil {
		a.settle(result)
		return
	}

	a.record.Facts = result.Facts
	next, retry := policy.decide(err, fetched, history, time.Now())
	// A replay from stored payloads calls no API.
	if !retry || a.envelope.Resource != nil {
		delivery.State, delivery.Reason = events.StateDead, err.Error()
		if history.Attempts > 0 {
			delivery.Reason += fmt.Sprintf("; gave up after %d attempts", delivery.Attempts)
		}
		return
	}
	a.postpone(next, err.Error())
	if a.envelope.Retry != nil && !fetched {
		// An earlier attempt stored the same body and facts.
		a.record.Payload, a.record.Facts = nil, events.Facts{}
	}
}

func (a *attempt) seal() {
	delivery := &a.record.Delivery
	if delivery.EventKey == "" {
		delivery.EventKey = events.BodyKey(a.envelope.Body)
	}
	delivery.Reason = payload.Clip(delivery.Reason, maxReasonLength)
	delivery.UpdatedAt = events.At(time.Now())
}

func (a *attempt) settle(result provider.Result) {
	a.record.Facts = result.Facts
	a.record.Delivery.State, a.record.Delivery.Reason = events.StateStored, result.Problem
}

func (a *attempt) postpone(history events.Retry, reason string) {
	a.record.Delivery.State, a.record.Delivery.Reason = events.StatePending, reason
	a.again = new(*a.envelope)
	a.again.Retry = &history
}

// surviveBug keeps one event that trips a bug from stopping its source.
func (a *attempt) surviveBug() {
	if cause := recover(); cause != nil {
		a.record, a.again = a.record.DeadLetter(fmt.Sprintf(bugReason, cause)), nil
	}
}

const bugReason = "internal error: %v"
