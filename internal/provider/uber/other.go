package uber

import (
	"cmp"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Other keeps authentic webhooks that are neither receipts nor vouchers.
type Other struct{}

// Name implements provider.Source.
func (Other) Name() events.Source { return events.SourceUber }

// Read implements provider.Source.
func (Other) Read(envelope *events.Envelope) (provider.Reading, error) {
	webhook, err := payload.Parse("the body", envelope.Body)
	if err != nil {
		return provider.Reading{}, err
	}
	reading := provider.Reading{Key: cmp.Or(optionalID(webhook, "event_id"), optionalID(webhook, messageIDPath))}
	if reading.Type, err = webhook.ID("event_type"); err != nil {
		return reading, err
	}
	return reading, provider.UnknownType(reading.Type)
}

const (
	messageIDPath   = "webhook_meta.webhook_msg_uuid"
	messageTimePath = "webhook_meta.webhook_msg_timestamp"
)

// optionalID is "" for an unusable id, in which case a hash of the body stands in.
func optionalID(webhook payload.Document, path string) string {
	id, _ := webhook.ID(path)
	return id
}
