package console

import (
	"context"
	"errors"
	"time"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	// A replay pauses while the inbox holds more than replayBacklogBytes, or more than half of its limit.
	// New webhooks then find room, and do not queue for long.
	replayBacklogBytes = 8 << 20
	// replayChunkShare is the part of that backlog which is read and stored at a time.
	replayChunkShare = 4
	// envelopeBytes is about what an envelope adds to its payload.
	envelopeBytes  = 64
	replayPoll     = 25 * time.Millisecond
	reportInterval = time.Second
	// stallAfter is how long a replay waits before it reports that. Shorter waits are normal.
	stallAfter = 2 * time.Second
)

// replayer puts stored payloads into the inbox again.
type replayer struct {
	*server
	refetch bool
	report  func(consoleapi.ReplayLine)

	progress       consoleapi.ReplayLine
	reportedAt     time.Time
	rowsDone, rows uint64
}

func (r *replayer) run(ctx context.Context, scan *warehouse.ReplayScan) (err error) {
	inbox, err := r.Broker.Fill(ctx, events.InboxStream)
	if err != nil {
		return err
	}
	if r.rows, err = scan.Rows(ctx); err != nil {
		return err
	}
	for err == nil && !scan.Done() {
		err = r.replayPage(ctx, scan, backlogLimit(inbox)/replayChunkShare)
	}
	return err
}

// replayPage holds the lock only for one page, so that a short replay need not wait for the end of a long one.
func (r *replayer) replayPage(ctx context.Context, scan *warehouse.ReplayScan, chunkBytes uint64) error {
	if err := r.acquireLock(ctx); err != nil {
		return err
	}
	defer func() { <-r.replayLock }()
	page, err := scan.Next(ctx)
	if err != nil {
		return err
	}
	for len(page) > 0 {
		chunk, rest := r.nextChunk(page, chunkBytes)
		if err := r.send(ctx, chunk); err != nil {
			return err
		}
		r.rowsDone, page = r.rowsDone+uint64(len(page)-len(rest)), rest
		r.reportProgress("")
	}
	return nil
}

func (r *replayer) acquireLock(ctx context.Context) error {
	for {
		select {
		case r.replayLock <- struct{}{}:
			return nil
		case <-time.After(stallAfter):
			r.reportProgress("another replay has its turn")
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func backlogLimit(inbox broker.Fill) uint64 {
	if inbox.MaxBytes == 0 {
		return replayBacklogBytes
	}
	return min(inbox.MaxBytes/2, replayBacklogBytes)
}

// nextChunk takes the rows that need replaying from the start of the page, up to limit bytes.
func (r *replayer) nextChunk(page []warehouse.ReplayRow, limit uint64) (chunk, rest []warehouse.ReplayRow) {
	var size uint64
	for i, row := range page {
		switch {
		case r.refetch && !row.Lead:
			// Only the first row of an event is sent, so that the event is fetched once.
		case !r.refetch && row.Fetched == 0 && row.EventFetched:
			// This row has no stored answer, so it would cause a fetch. Another row of the event has the answer.
		case row.Source == string(broker.UnreadableSource) || (!r.refetch && row.Bytes > uint64(r.Broker.MaxBodyBytes())):
			if row.Lead {
				r.progress.Skipped++
			}
		default:
			if size += row.Bytes + envelopeBytes; size > limit && len(chunk) > 0 {
				return chunk, page[i:]
			}
			chunk = append(chunk, row)
		}
	}
	return chunk, nil
}

func (r *replayer) send(ctx context.Context, chunk []warehouse.ReplayRow) error {
	if len(chunk) == 0 {
		return nil
	}
	keys := make([]warehouse.PayloadKey, len(chunk))
	for i, row := range chunk {
		keys[i] = row.PayloadKey
	}
	payloads, err := r.Warehouse.ReadPayloads(ctx, keys)
	if err != nil {
		return err
	}
	bySource := map[events.Source][]*events.Envelope{}
	var leads uint64
	for _, row := range chunk {
		if payload, stillStored := payloads[row.PayloadKey]; stillStored {
			envelope := r.envelope(row, payload)
			if bySource[envelope.Source] = append(bySource[envelope.Source], envelope); row.Lead {
				leads++
			}
		}
	}
	for source, envelopes := range bySource {
		if err := r.store(ctx, source, envelopes); err != nil {
			return err
		}
	}
	r.progress.Replayed += leads
	return nil
}

func (r *replayer) envelope(row warehouse.ReplayRow, payload events.Payload) *events.Envelope {
	envelope := &events.Envelope{
		Source: events.Source(row.Source), ReceivedAt: events.Instant(row.Received), Body: payload.Body, ReplayedAt: events.At(time.Now()),
	}
	envelope.KeepKey(row.EventKey)
	if !r.refetch && payload.Resource != nil {
		envelope.Resource = payload.Resource
		if row.Attempts > 1 {
			// The enricher adds one attempt when it uses this answer, which restores the stored count.
			envelope.Retry = &events.Retry{Attempts: row.Attempts - 1}
		}
	}
	return envelope
}

// store retries while the inbox is full or NATS is down, until the client disconnects.
func (r *replayer) store(ctx context.Context, source events.Source, envelopes []*events.Envelope) error {
	for waits, began := 1, time.Now(); ; waits++ {
		inbox, err := r.Broker.Fill(ctx, events.InboxStream)
		if err == nil && inbox.Bytes >= backlogLimit(inbox) {
			err = errors.New("the enricher has not worked off the inbox yet")
		}
		if err == nil {
			err = r.inbox.Writer(source).Write(ctx, envelopes...)
		}
		if err == nil || errors.Is(err, broker.ErrTooLarge) {
			return err
		}
		if time.Since(began) > stallAfter {
			r.reportProgress(err.Error())
		}
		if err := pause.For(ctx, min(time.Duration(waits)*replayPoll, reportInterval)); err != nil {
			return err
		}
	}
}

func (r *replayer) reportProgress(waiting string) {
	r.progress.Percent = int(min(100*r.rowsDone/max(r.rows, 1), 99))
	if time.Since(r.reportedAt) >= reportInterval {
		line := r.progress
		line.Waiting, r.reportedAt = waiting, time.Now()
		r.report(line)
	}
}
