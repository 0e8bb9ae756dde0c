// Package reconcile imports statements through the pipeline, fetches the
// receipts that they show to be missing, and reports on what is left.
package reconcile

import (
	"context"
	"fmt"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	pollInterval = 250 * time.Millisecond
	chunkBytes   = 512 << 10
)

// Nobody gives up on these after 2 seconds, as a provider would.
var bulkWriter = broker.WriterOptions{Timeout: 20 * time.Second, BatchBytes: 128 << 10}

// Books are the statements and receipts of one Tallyhook.
type Books struct {
	conn    driver.Conn
	lines   *broker.Writer[events.Envelope]
	lookups *broker.Writer[events.Envelope]
	// queuedLookups records a lookup as pending while it is still in the inbox.
	queuedLookups *broker.Writer[events.Record]
	canFetch      bool
	format        uber.TotalFormat
}

// NewBooks queues fetches only if the client has credentials.
func NewBooks(nats *broker.Broker, store *warehouse.Warehouse, client *uber.Client) *Books {
	return &Books{
		conn:          store.Conn(),
		lines:         broker.NewWriter[events.Envelope](nats, events.SourceStatement.InboxSubject(), bulkWriter),
		lookups:       broker.NewWriter[events.Envelope](nats, events.SourceReceiptLookup.InboxSubject(), bulkWriter),
		queuedLookups: broker.NewWriter[events.Record](nats, events.SourceReceiptLookup.FactsSubject(), bulkWriter),
		canFetch:      uber.ReceiptLookups{Client: client}.CanFetch(),
		format:        client.TotalFormat,
	}
}

// Progress is told how far the work has come.
type Progress func(consoleapi.Step)

func (b *Books) count(ctx context.Context, sql string, parameters ...any) (int, error) {
	var count uint64
	if err := b.conn.QueryRow(ctx, sql, parameters...).Scan(&count); err != nil {
		return 0, fmt.Errorf("query ClickHouse: %w", err)
	}
	return int(count), nil
}

// chunk gathers envelopes, so that many share one fsync.
type chunk struct {
	writer    *broker.Writer[events.Envelope]
	envelopes []*events.Envelope
	bytes     int
	// written counts the envelopes that are on disk.
	written int
}

func (c *chunk) add(ctx context.Context, envelope *events.Envelope) error {
	c.envelopes = append(c.envelopes, envelope)
	if c.bytes += len(envelope.Body); c.bytes < chunkBytes {
		return nil
	}
	return c.flush(ctx)
}

func (c *chunk) flush(ctx context.Context) error {
	if err := c.writer.Write(ctx, c.envelopes...); err != nil {
		return err
	}
	c.written += len(c.envelopes)
	c.envelopes, c.bytes = c.envelopes[:0], 0
	return nil
}
