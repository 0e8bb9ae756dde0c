package enricher

import (
	"context"
	"fmt"
	"time"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	maxTypeLength   = 128
	maxReasonLength = 2048
)

// judge takes one event as far as it can go now.
type judge struct {
	source  provider.Source
	policy  Policy
	fetcher *fetcher
}

type outcome struct {
	record events.Record
	// again is the event as it goes to the retry subject, or nil when it is finished.
	again *events.Envelope
}

func (j *judge) attempt(ctx context.Context, envelope *events.Envelope) (out outcome) {
	out.record = events.Record{
		Delivery: events.Delivery{Source: j.source.Name(), ReceivedAt: envelope.ReceivedAt},
		Payload:  &events.Payload{Body: envelope.Body},
	}
	delivery := &out.record.Delivery
	defer func() {
		// One event that trips a bug must not stop its source.
		if cause := recover(); cause != nil {
			out = outcome{record: out.record.DeadLetter(fmt.Sprintf("internal error: %v", cause))}
		}
		if delivery.EventKey == "" {
			delivery.EventKey = events.BodyKey(envelope.Body)
		}
		delivery.Reason = provider.Clip(delivery.Reason, maxReasonLength)
		delivery.UpdatedAt = events.At(time.Now())
	}()

	reading, err := j.source.Read(envelope)
	delivery.EventKey, delivery.EventType = reading.Key, provider.Clip(reading.Type, maxTypeLength)
	delivery.SubjectID, delivery.Environment = reading.SubjectID, reading.Environment
	switch {
	case err != nil:
		delivery.State, delivery.Reason = stateOfUnread(err), err.Error()
	case reading.Lookup == nil:
		out.settle(reading.Result)
	case !reading.Facts.Empty() && envelope.Retry == nil && envelope.Resource == nil:
		// Facts that need no fetch land now. The fetch goes to the retry subject,
		// where a slow API holds up no new event.
		out.record.Facts = reading.Facts
		delivery.State, delivery.Reason = events.StatePending, "waiting for "+reading.Lookup.Purpose
		out.again = retryOf(envelope, events.Retry{})
	default:
		j.lookUp(ctx, envelope, reading, &out)
	}
	return out
}

func (j *judge) lookUp(ctx context.Context, envelope *events.Envelope, reading provider.Reading, out *outcome) {
	var history events.Retry
	if envelope.Retry != nil {
		history = *envelope.Retry
	}
	delivery := &out.record.Delivery
	delivery.Attempts = history.Attempts + 1

	result := reading.Result
	resource, err := j.fetcher.resourceFor(ctx, envelope, reading.Lookup)
	if err == nil {
		out.record.Payload.Resource = &resource
		result, err = reading.Lookup.Complete(resource)
	}
	if err == nil {
		out.settle(result)
		return
	}

	out.record.Facts = result.Facts
	fetched := out.record.Payload.Resource != nil
	next, retry := j.policy.decide(err, fetched, history, time.Now())
	// A replay from stored payloads calls no API.
	if !retry || envelope.Resource != nil {
		delivery.State, delivery.Reason = events.StateDead, err.Error()
		if history.Attempts > 0 {
			delivery.Reason += fmt.Sprintf("; gave up after %d attempts", delivery.Attempts)
		}
		return
	}
	delivery.State, delivery.Reason = events.StatePending, err.Error()
	out.again = retryOf(envelope, next)
	if envelope.Retry != nil && !fetched {
		// An earlier attempt stored the same body and facts.
		out.record.Payload, out.record.Facts = nil, events.Facts{}
	}
}

func (o *outcome) settle(result provider.Result) {
	o.record.Facts = result.Facts
	o.record.Delivery.State, o.record.Delivery.Reason = events.StateStored, result.Problem
}

func retryOf(envelope *events.Envelope, history events.Retry) *events.Envelope {
	again := *envelope
	again.Retry, again.Resource = &history, nil
	return &again
}
