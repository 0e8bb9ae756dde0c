package warehouse

import (
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"github.com/tallyhook/tallyhook/pkg/events"
)

var deliveryTable = table{
	name:    "deliveries",
	columns: "source, event_key, event_type, subject_id, environment, received_at, updated_at, state, reason, attempts, refused",
	// An action is no event of a provider, and a replay of those must not grow by its own action.
	has: func(record *events.Record) bool { return record.Facts.Action == nil },
	add: func(batch driver.Batch, record *events.Record) error {
		d := &record.Delivery
		return batch.Append(string(d.Source), d.EventKey, d.EventType, d.SubjectID, d.Environment,
			d.ReceivedAt.Time(), d.UpdatedAt.Time(), string(d.State), d.Reason, d.Attempts, d.Refused)
	},
	leaveCopies: true,
}

var payloadTable = table{
	name:    "payloads",
	columns: "received_at, source, event_key, fetched_at, body, resource",
	has:     func(record *events.Record) bool { return record.Payload != nil },
	add: func(batch driver.Batch, record *events.Record) error {
		var resource events.Resource
		if record.Payload.Resource != nil {
			resource = *record.Payload.Resource
		}
		d := &record.Delivery
		return batch.Append(d.ReceivedAt.Time(), string(d.Source), d.EventKey, resource.FetchedAt.Time(), record.Payload.Body, resource.Body)
	},
	size: func(record *events.Record) int {
		if record.Payload.Resource == nil {
			return len(record.Payload.Body)
		}
		return len(record.Payload.Body) + len(record.Payload.Resource.Body)
	},
	leaveCopies: true,
}
