package warehouse

import (
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"github.com/tallyhook/tallyhook/pkg/events"
)

var actionTable = table{
	name:    "actions",
	columns: "event_key, acted_at, actor, role, action, subject, detail",
	has:     func(record *events.Record) bool { return record.Facts.Action != nil },
	add: func(batch driver.Batch, record *events.Record) error {
		d, a := &record.Delivery, record.Facts.Action
		return batch.Append(d.EventKey, d.ReceivedAt.Time(), a.Actor, a.Role, a.Action, a.Subject, a.Detail)
	},
}
