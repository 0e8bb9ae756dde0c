package enricher

import (
	"cmp"

	"github.com/tallyhook/tallyhook/internal/personal"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// eraseEnvelope takes the data of erased people out of an event before it is read, so that no later stage has it.
func eraseEnvelope(source provider.Source, envelope *events.Envelope, people *personal.People) {
	if raw, changed := provider.Erase(source, events.Payload{Body: envelope.Body, Resource: envelope.Resource}, people); changed {
		envelope.Key = cmp.Or(envelope.Key, events.BodyKey(envelope.Body))
		envelope.Body, envelope.Resource = raw.Body, raw.Resource
	}
}

// eraseRecord does so again after the fetch, since only the answer may show whose event it is.
func eraseRecord(source provider.Source, record *events.Record, people *personal.People) {
	delivery := &record.Delivery
	if delivery.Reason = people.Scrub(delivery.Reason); record.Payload == nil {
		return
	}
	if raw, changed := provider.Erase(source, *record.Payload, people); changed {
		erased := &events.Envelope{Source: delivery.Source, ReceivedAt: delivery.ReceivedAt, Body: raw.Body, Resource: raw.Resource}
		record.Payload, record.Facts = &raw, provider.Derive(source, delivery.EventKey, erased).Facts
	}
}
