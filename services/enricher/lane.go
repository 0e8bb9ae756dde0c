package enricher

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/personal"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// retryTiers is the number of retry writers. Each takes the events with one count of attempts, and so
// with similar delays, because a batch is not due until its last event is.
const retryTiers = 11

var (
	factsWriter = broker.WriterOptions{Timeout: 15 * time.Second, BatchBytes: 512 << 10, Linger: 20 * time.Millisecond, Pack: true}
	retryWriter = broker.WriterOptions{Timeout: 15 * time.Second, BatchBytes: 128 << 10, Linger: 20 * time.Millisecond}
)

// lane handles the batches of one source.
type lane struct {
	source   provider.Source
	policy   Policy
	erased   *personal.List
	caller   *caller
	facts    *broker.Writer[events.Record]
	retries  [retryTiers]*broker.Writer[events.Envelope]
	metrics  *sourceMetrics
	log      *slog.Logger
	logRate  map[events.State]*rate.Sometimes
	blockLog rate.Sometimes
}

func newLane(source provider.Source, options Options, metrics *metrics, erased *personal.List) *lane {
	name := source.Name()
	l := &lane{
		source:  source,
		policy:  options.Policy,
		erased:  erased,
		facts:   broker.NewWriter[events.Record](options.Broker, name.FactsSubject(), factsWriter),
		metrics: metrics.of(name),
		log:     options.Logger.With("source", name),
		logRate: map[events.State]*rate.Sometimes{
			events.StatePending: {Interval: 20 * time.Second},
			events.StateDead:    {First: 10, Interval: 20 * time.Second},
		},
		blockLog: rate.Sometimes{Interval: 20 * time.Second},
	}
	l.caller = newCaller(options.Concurrency, l.metrics)
	for tier := range l.retries {
		l.retries[tier] = broker.NewWriter[events.Envelope](options.Broker, name.RetrySubject(), retryWriter)
	}
	return l
}

// handleBatch returns nil, which acks the batch, only once the next stage has every event of it.
func (l *lane) handleBatch(batch *message.Message) error {
	ctx := batch.Context()
	envelopes, err := events.DecodeBatch[events.Envelope](batch.Payload)
	if errors.Is(err, events.ErrNewerFormat) {
		l.log.Warn("leaving a batch for an upgraded enricher", "error", err)
		postpone(batch, broker.NewerFormatDelay)
		return nil
	}
	if err != nil {
		return l.store(ctx, broker.Unreadable(batch.Payload, err))
	}
	if wait := time.Until(dueTime(envelopes)); wait > 0 {
		postpone(batch, wait)
		return nil
	}

	if err := l.handleEvents(ctx, envelopes); err != nil && ctx.Err() == nil {
		l.warnBlocked("cannot hand on a batch; it will be tried again", err)
		postpone(batch, failureDelay)
	}
	return ctx.Err()
}

func dueTime(envelopes []events.Envelope) time.Time {
	var due events.Instant
	for _, envelope := range envelopes {
		if envelope.Retry != nil {
			due = max(due, envelope.Retry.NotBefore)
		}
	}
	return due.Time()
}

// handleEvents gives each event a goroutine, so that a slow fetch delays no other event.
func (l *lane) handleEvents(ctx context.Context, envelopes []events.Envelope) error {
	var group errgroup.Group
	for i := range envelopes {
		group.Go(func() error { return l.handleEvent(ctx, &envelopes[i]) })
	}
	return group.Wait()
}

func (l *lane) handleEvent(ctx context.Context, envelope *events.Envelope) error {
	eraseEnvelope(l.source, envelope, l.erased.People())
	a := beginAttempt(l.source, envelope)
	switch a.state {
	case needsFetch:
		resource, err := l.caller.fetch(ctx, envelope, a.reading.Lookup)
		a.completeFetch(resource, err, l.policy)
	case needsAction:
		note, err := call(ctx, l.caller, a.reading.Action)
		a.completeAction(note, err, l.policy)
	}
	if ctx.Err() != nil {
		return ctx.Err() // A call that the shutdown cut short says nothing about the event.
	}
	eraseRecord(l.source, &a.record, l.erased.People())
	if err := l.store(ctx, a.record); err != nil || a.state == finished {
		return err
	}
	envelope.Retry = &a.history
	// Unlike store, this write is not retried: it may be this very batch that fills the retry stream.
	return l.retries[min(a.history.Attempts, retryTiers-1)].Write(ctx, envelope)
}

// store retries until it succeeds. Giving the batch back would repeat its fetches for as long as the sink is behind.
func (l *lane) store(ctx context.Context, record events.Record) error {
	for failures := 1; ; failures++ {
		err := l.facts.Write(ctx, &record)
		switch {
		case err == nil:
			l.report(record.Delivery)
			return nil
		case errors.Is(err, broker.ErrTooLarge):
			if record.Payload == nil || (record.Facts.Empty() && record.Payload.Resource == nil) {
				return fmt.Errorf("store the event %s: %w", record.Delivery.EventKey, err)
			}
			record = record.DeadLetter("its facts cannot be stored: " + err.Error())
			record.Payload = &events.Payload{Body: record.Payload.Body}
			continue
		case ctx.Err() == nil:
			l.warnBlocked("cannot store facts; still trying", err)
		}
		if err := pause.For(ctx, pause.BackOff(failures, 200*time.Millisecond, 2*time.Second)); err != nil {
			return err
		}
	}
}

func (l *lane) warnBlocked(message string, err error) {
	l.blockLog.Do(func() { l.log.Warn(message, "error", err) })
}

func (l *lane) report(delivery events.Delivery) {
	l.metrics.outcomes[delivery.State].Inc()
	sometimes := l.logRate[delivery.State]
	if sometimes == nil || (delivery.State == events.StatePending && delivery.Attempts == 0) {
		return
	}
	sometimes.Do(func() {
		l.log.Warn("an event is "+string(delivery.State), "key", delivery.EventKey, "attempts", delivery.Attempts, "reason", delivery.Reason)
	})
}
