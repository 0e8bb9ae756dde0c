package warehouse

import (
	"context"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	// A scan holds one chunk for each worker, and fills one more.
	scanChunkBytes, scanChunkRows, scanWorkers = 6 << 20, 8192, 2
	// narrowBlocks bounds the blocks of a result, which are decoded in our memory.
	narrowBlocks = " SETTINGS max_block_size = 1024, max_threads = 1"
)

// Period bounds a time of arrival. A zero time is no bound, and Until is not included.
type Period struct{ Since, Until time.Time }

// IsAll reports whether the period has no bounds.
func (p Period) IsAll() bool { return p.Since.IsZero() && p.Until.IsZero() }

func (p Period) condition() string {
	return (&ReplayScan{selection: ReplaySelection{Since: p.Since, Until: p.Until}}).inTime()
}

// StoredEvent is a row of the payloads, as the envelope that a replay would send.
type StoredEvent struct {
	EventKey string
	events.Envelope
}

// CountPayloads counts the rows that ScanPayloads would give now.
func (w *Warehouse) CountPayloads(ctx context.Context, period Period) (rows uint64, err error) {
	if err := w.conn.QueryRow(ctx, "SELECT count() FROM "+payloadsTable+" WHERE "+period.condition()).Scan(&rows); err != nil {
		return 0, fmt.Errorf("count the payloads: %w", err)
	}
	return rows, nil
}

// LatestPayloads returns the period in which about so many of the newest payloads arrived.
func (w *Warehouse) LatestPayloads(ctx context.Context, count int) (period Period, err error) {
	// The lines of a statement all arrive in one instant, so the period begins after the oldest of these.
	err = w.conn.QueryRow(ctx, `SELECT if(count() > $1, min(received_at), toDateTime64(0, 6, 'UTC'))
		FROM (SELECT received_at FROM `+payloadsTable+` ORDER BY received_at DESC LIMIT $2)`, count, count+1).Scan(&period.Since)
	if err != nil {
		return period, fmt.Errorf("find the newest payloads: %w", err)
	}
	period.Since = period.Since.Add(time.Microsecond)
	return period, nil
}

// ScanPayloads gives work every payload of the period that is stored when it begins, in chunks and in no order.
// It calls work from several goroutines.
func (w *Warehouse) ScanPayloads(ctx context.Context, period Period, work func(context.Context, []StoredEvent) error) error {
	return w.scanPayloads(ctx, "WHERE "+period.condition(), work)
}

// ScanPendingPayloads gives one body of each of the deliveries, without an answer of the provider's API.
func (w *Warehouse) ScanPendingPayloads(ctx context.Context, pending []PayloadKey, work func(context.Context, []StoredEvent) error) error {
	wanted, err := withWanted(ctx, pending)
	if err != nil {
		return err
	}
	const selection = `PREWHERE received_at IN (SELECT received_at FROM wanted) AND (source, event_key) IN (SELECT source, event_key FROM wanted)
		LIMIT 1 BY source, event_key`
	return w.scanPayloads(wanted, selection, func(_ context.Context, chunk []StoredEvent) error {
		for i := range chunk {
			chunk[i].Resource = nil
		}
		return work(ctx, chunk)
	})
}

func (w *Warehouse) scanPayloads(ctx context.Context, selection string, work func(context.Context, []StoredEvent) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	workers, ctx := errgroup.WithContext(ctx)
	workers.SetLimit(scanWorkers + 1)
	workers.Go(func() error {
		return w.readChunks(ctx, selection, func(chunk []StoredEvent) { workers.Go(func() error { return work(ctx, chunk) }) })
	})
	return workers.Wait()
}

func (w *Warehouse) readChunks(ctx context.Context, selection string, yield func([]StoredEvent)) error {
	rows, err := w.conn.Query(ctx, "SELECT "+payloadKeyColumns+", body, resource FROM "+payloadsTable+" "+selection+narrowBlocks)
	if err != nil {
		return fmt.Errorf("read the payloads: %w", err)
	}
	defer rows.Close()
	var chunk []StoredEvent
	var size int
	for ctx.Err() == nil && rows.Next() {
		var key PayloadKey
		var body, resource []byte
		if err := rows.Scan(&key.Received, &key.Source, &key.EventKey, &key.Fetched, &body, &resource); err != nil {
			return fmt.Errorf("read a payload: %w", err)
		}
		event := StoredEvent{key.EventKey, events.Envelope{Source: events.Source(key.Source), ReceivedAt: events.Instant(key.Received), Body: body}}
		if key.Fetched != 0 {
			event.Resource = &events.Resource{Body: resource, FetchedAt: events.Instant(key.Fetched)}
		}
		if chunk, size = append(chunk, event), size+len(body)+len(resource); size >= scanChunkBytes || len(chunk) == scanChunkRows {
			yield(chunk)
			chunk, size = nil, 0
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := rows.Err(); err != nil {
		return fmt.Errorf("read the payloads: %w", err)
	}
	if len(chunk) > 0 {
		yield(chunk)
	}
	return nil
}

// PendingDeliveries lists the events of the period that wait for a provider's API. Fetched is when each was last worked on.
func (w *Warehouse) PendingDeliveries(ctx context.Context, period Period) (pending []PayloadKey, err error) {
	// Far more than this can only wait in a backlog, which is no loss.
	const limit = 200_000
	err = w.conn.Select(ctx, &pending, `SELECT toUnixTimestamp64Micro(received_at) AS received, source, event_key, toUnixTimestamp64Micro(updated_at) AS fetched
		FROM `+deliveriesTable+` FINAL WHERE state = 'pending' AND `+period.condition()+` LIMIT $1`, limit)
	if err != nil {
		return nil, fmt.Errorf("list the pending deliveries: %w", err)
	}
	return pending, nil
}
