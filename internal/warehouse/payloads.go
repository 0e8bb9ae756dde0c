package warehouse

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ClickHouse/clickhouse-go/v2/ext"

	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	payloadsTable   = StoreDatabase + ".payloads"
	deliveriesTable = StoreDatabase + ".deliveries"
	payloadOrder    = "received_at, source, event_key, fetched_at"
	// payloadKeyColumns are those of a PayloadKey, and payloadBytes is the size of its row.
	payloadKeyColumns = "toUnixTimestamp64Micro(received_at) AS received, source, event_key, toUnixTimestamp64Micro(fetched_at) AS fetched"
	payloadBytes      = "length(body) + length(resource) AS bytes"
)

// PayloadKey names one stored payload: a copy of a body, with one fetched answer or none.
type PayloadKey struct {
	// Received and Fetched are Instants. Fetched is 0 without an answer.
	Received int64  `ch:"received"`
	Source   string `ch:"source"`
	EventKey string `ch:"event_key"`
	Fetched  int64  `ch:"fetched"`
}

// PayloadSize lets a caller bound what it reads, as one payload can be 12 MiB.
type PayloadSize struct {
	PayloadKey
	Bytes uint64 `ch:"bytes"`
}

// ReadPayloads returns the payloads by key. One that was deleted meanwhile is missing.
func (w *Warehouse) ReadPayloads(ctx context.Context, keys []PayloadKey) (map[PayloadKey]events.Payload, error) {
	ctx, err := withWanted(ctx, keys)
	if err != nil {
		return nil, err
	}
	rows, err := w.conn.Query(ctx, "SELECT "+payloadKeyColumns+", body, resource FROM "+payloadsTable+
		" PREWHERE ("+payloadOrder+") IN (SELECT "+payloadOrder+" FROM wanted)")
	if err != nil {
		return nil, fmt.Errorf("read payloads: %w", err)
	}
	defer rows.Close()
	payloads := make(map[PayloadKey]events.Payload, len(keys))
	for rows.Next() {
		var key PayloadKey
		var body, resource []byte
		if err := rows.Scan(&key.Received, &key.Source, &key.EventKey, &key.Fetched, &body, &resource); err != nil {
			return nil, fmt.Errorf("read a payload: %w", err)
		}
		payload := events.Payload{Body: body}
		if key.Fetched != 0 {
			payload.Resource = &events.Resource{Body: resource, FetchedAt: events.Instant(key.Fetched)}
		}
		payloads[key] = payload
	}
	if err := rows.Err(); err != nil {
		return nil, fmt.Errorf("read payloads: %w", err)
	}
	return payloads, nil
}

// withWanted sends the keys along as the table `wanted`, since they can be too many for the text of a query.
func withWanted(ctx context.Context, keys []PayloadKey) (context.Context, error) {
	const instant = "DateTime64(6, 'UTC')"
	wanted, err := ext.NewTable("wanted", ext.Column("received_at", instant), ext.Column("source", "String"),
		ext.Column("event_key", "String"), ext.Column("fetched_at", instant))
	if err != nil {
		return nil, err
	}
	for _, key := range keys {
		err = errors.Join(err, wanted.Append(time.UnixMicro(key.Received), key.Source, key.EventKey, time.UnixMicro(key.Fetched)))
	}
	return clickhouse.Context(ctx, clickhouse.WithExternalTable(wanted)), err
}
