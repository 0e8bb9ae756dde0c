package sink

import (
	"context"
	"errors"
	"iter"
	"time"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	insertTimeout = 30 * time.Second
	// stuckDelay applies when ClickHouse refuses even the dead letter. The message then stays in the broker.
	stuckDelay       = time.Minute
	maxRefusalLength = 400
)

// store inserts the messages' records and settles the messages. A batch that
// is refused is halved until the records at fault are found.
func (s *Sink) store(ctx context.Context, messages []*broker.Message) {
	newer := map[*broker.Message]bool{}
	// One message at a time, since its records are many times its size.
	decoded := func(yield func([]events.Record) bool) {
		for _, message := range messages {
			records, isNewer := s.decode(message)
			if newer[message] = isNewer; !yield(records) {
				return
			}
		}
	}
	refusal, err := s.insert(ctx, decoded)
	if half := len(messages) / 2; refusal != nil && half > 0 {
		s.store(ctx, messages[:half])
		s.store(ctx, messages[half:])
		return
	}
	stuck := false
	if refusal != nil {
		records, _ := s.decode(messages[0])
		stuck, err = s.storeEach(ctx, records)
	}
	for _, message := range messages {
		switch {
		case err != nil:
			message.Return(0)
		case newer[message]:
			message.Return(broker.NewerFormatDelay)
		case stuck:
			message.Return(stuckDelay)
		default:
			message.Ack()
		}
	}
}

func (s *Sink) decode(message *broker.Message) (records []events.Record, isNewer bool) {
	records, err := events.DecodeBatch[events.Record](message.Data())
	if errors.Is(err, events.ErrNewerFormat) {
		s.warnRate.Do(func() { s.log.Warn("leaving a batch for an upgraded sink", "error", err) })
		return nil, true
	}
	if err != nil {
		return []events.Record{broker.Unreadable(message.Data(), err)}, false
	}
	return records, false
}

// storeEach makes dead letters of the records that are refused, and inserts the rest.
// Stuck means that one cannot be stored in any form. It fails only when the context ends.
func (s *Sink) storeEach(ctx context.Context, records []events.Record) (stuck bool, err error) {
	refusal, err := s.insert(ctx, warehouse.OneBatch(records...))
	if refusal == nil {
		return false, err
	}
	if half := len(records) / 2; half > 0 {
		firstStuck, firstErr := s.storeEach(ctx, records[:half])
		secondStuck, secondErr := s.storeEach(ctx, records[half:])
		return firstStuck || secondStuck, errors.Join(firstErr, secondErr)
	}

	s.metrics.refused.Inc()
	dead := records[0].DeadLetter(payload.Clip(refusal.Error(), maxRefusalLength))
	s.warnRate.Do(func() { s.log.Warn("an event is dead", "key", dead.Delivery.EventKey, "table", refusal.Table) })
	if refusal, err = s.insert(ctx, warehouse.OneBatch(dead)); refusal != nil {
		// The server's message is left out, as it can quote the raw body.
		s.log.Error("ClickHouse refuses even the dead letter; it stays in the broker", "key", dead.Delivery.EventKey, "table", refusal.Table)
	}
	return refusal != nil, err
}

// insert retries until ClickHouse takes the rows or refuses them, or the context ends.
func (s *Sink) insert(ctx context.Context, batches iter.Seq[[]events.Record]) (*warehouse.RefusedError, error) {
	for failures := 1; ctx.Err() == nil; failures++ {
		batch := observedBatch{began: time.Now()}
		attempt, cancel := context.WithTimeout(ctx, insertTimeout)
		err := s.books.Write(attempt, func(host *warehouse.Warehouse) error { return host.Insert(attempt, batch.observe(batches)) })
		cancel()
		if refusal, refused := errors.AsType[*warehouse.RefusedError](err); refused {
			return refusal, nil
		}
		if err == nil {
			s.metrics.observeInsert(batch)
			return nil, nil
		}
		if ctx.Err() == nil {
			s.metrics.failures.Inc()
			s.warnRate.Do(func() { s.log.Warn("cannot insert into ClickHouse; still trying", "error", err) })
		}
		_ = pause.For(ctx, pause.BackOff(failures, 100*time.Millisecond, 2*time.Second))
	}
	return nil, ctx.Err()
}
