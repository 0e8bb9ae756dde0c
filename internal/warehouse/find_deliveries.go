package warehouse

import (
	"context"
	"fmt"
	"time"
)

// Delivery is a row of the view deliveries. The console's API gives it as it is.
type Delivery struct {
	Source      string    `ch:"source" json:"source"`
	EventKey    string    `ch:"event_key" json:"event_key"`
	EventType   string    `ch:"event_type" json:"event_type"`
	SubjectID   string    `ch:"subject_id" json:"subject_id"`
	Environment string    `ch:"environment" json:"environment"`
	ReceivedAt  time.Time `ch:"received_at" json:"received_at"`
	UpdatedAt   time.Time `ch:"updated_at" json:"updated_at"`
	State       string    `ch:"state" json:"state"`
	Reason      string    `ch:"reason" json:"reason"`
	Attempts    uint32    `ch:"attempts" json:"attempts"`
}

// StoredDelivery is a Delivery with its newest payloads.
type StoredDelivery struct {
	Delivery
	// Payloads are newest first. PayloadCount counts the older ones too.
	Payloads     []PayloadSize `ch:"-"`
	PayloadCount uint64        `ch:"-"`
}

// DeliverySearch finds events by their key, or by the id of what they are about.
type DeliverySearch struct {
	ID string
	// Source may be empty.
	Source                 string
	MaxEvents, MaxPayloads int
}

// FindDeliveries returns the newest events first.
func (w *Warehouse) FindDeliveries(ctx context.Context, search DeliverySearch) ([]StoredDelivery, error) {
	var found []StoredDelivery
	err := w.conn.Select(ctx, &found, `
		SELECT source, event_key, event_type, subject_id, environment, received_at, updated_at, state, reason, attempts
		FROM `+Database+`.deliveries WHERE (event_key = $1 OR lower(subject_id) = lower($1)) AND ($2 = '' OR source = $2)
		ORDER BY received_at DESC, source, event_key LIMIT $3`, search.ID, search.Source, search.MaxEvents)
	if err != nil {
		return nil, fmt.Errorf("search the deliveries: %w", err)
	}
	if len(found) == 0 {
		return nil, nil
	}

	keys := make([]PayloadKey, len(found))
	for i, delivery := range found {
		keys[i] = PayloadKey{Source: delivery.Source, EventKey: delivery.EventKey}
	}
	if ctx, err = withWanted(ctx, keys); err != nil {
		return nil, err
	}
	var payloads []struct {
		PayloadSize
		Count uint64 `ch:"count"`
	}
	err = w.conn.Select(ctx, &payloads, `
		SELECT *, count() OVER (PARTITION BY source, event_key) AS count FROM (
			SELECT DISTINCT `+payloadKeyColumns+`, `+payloadBytes+` FROM `+payloadsTable+`
			PREWHERE (source, event_key) IN (SELECT source, event_key FROM wanted)
		) ORDER BY received DESC, fetched DESC LIMIT $1 BY source, event_key`, search.MaxPayloads)
	if err != nil {
		return nil, fmt.Errorf("search the payloads: %w", err)
	}
	for i := range found {
		delivery := &found[i]
		for _, payload := range payloads {
			if payload.Source == delivery.Source && payload.EventKey == delivery.EventKey {
				delivery.Payloads, delivery.PayloadCount = append(delivery.Payloads, payload.PayloadSize), payload.Count
			}
		}
	}
	return found, nil
}
