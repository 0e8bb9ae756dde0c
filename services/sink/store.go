package sink

import (
	"context"
	"errors"
	"time"

	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	insertTimeout = 30 * time.Second
	// stuckDelay applies when ClickHouse refuses even the dead letter. The message then stays in the broker.
	stuckDelay       = time.Minute
	maxRefusalLength = 400
)

// store inserts the records, halving a batch that is refused until it has found
// the records at fault, which become dead letters. It calls stuck, with the
// index counted from offset, for each that cannot be stored in any form. It
// fails only when the context ends.
func (s *Sink) store(ctx context.Context, records []events.Record, offset int, stuck func(index int)) error {
	refusal, err := s.insert(ctx, records)
	if refusal == nil {
		return err
	}
	if half := len(records) / 2; half > 0 {
		if err := s.store(ctx, records[:half], offset, stuck); err != nil {
			return err
		}
		return s.store(ctx, records[half:], offset+half, stuck)
	}

	s.metrics.refused.Inc()
	dead := records[0].DeadLetter(provider.Clip(refusal.Error(), maxRefusalLength))
	s.troubled.Do(func() { s.log.Warn("an event is dead", "key", dead.Delivery.EventKey, "table", refusal.Table) })
	if refusal, err = s.insert(ctx, []events.Record{dead}); refusal != nil {
		// The server's message is left out, as it can quote the raw body.
		s.log.Error("ClickHouse refuses even the dead letter; it stays in the broker", "key", dead.Delivery.EventKey, "table", refusal.Table)
		stuck(offset)
	}
	return err
}

// insert waits out the server's own trouble, for however long it lasts.
func (s *Sink) insert(ctx context.Context, records []events.Record) (*warehouse.RefusedError, error) {
	for failures := 1; ctx.Err() == nil; failures++ {
		began := time.Now()
		attempt, cancel := context.WithTimeout(ctx, insertTimeout)
		err := s.warehouse.Insert(attempt, records)
		cancel()
		if refusal, refused := errors.AsType[*warehouse.RefusedError](err); refused {
			return refusal, nil
		}
		if err == nil {
			s.metrics.observeInsert(records, began)
			return nil, nil
		}
		if ctx.Err() == nil {
			s.metrics.failures.Inc()
			s.troubled.Do(func() { s.log.Warn("cannot insert into ClickHouse; still trying", "error", err) })
		}
		_ = pause.For(ctx, pause.BackOff(failures, 100*time.Millisecond, 2*time.Second))
	}
	return nil, ctx.Err()
}
