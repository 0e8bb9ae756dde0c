package enricher

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"golang.org/x/time/rate"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// retryTiers keeps events with like delays in one batch, as a batch waits for its last event.
const retryTiers = 11

var (
	factsWriter = broker.WriterOptions{Timeout: 15 * time.Second, BatchBytes: 512 << 10, Linger: 20 * time.Millisecond, Pack: true}
	retryWriter = broker.WriterOptions{Timeout: 15 * time.Second, BatchBytes: 128 << 10, Linger: 20 * time.Millisecond}
)

// lane handles the batches of one source.
type lane struct {
	source   provider.Source
	policy   Policy
	fetcher  *fetcher
	facts    *broker.Writer[events.Record]
	retries  [retryTiers]*broker.Writer[events.Envelope]
	metrics  *sourceMetrics
	log      *slog.Logger
	logRate  map[events.State]*rate.Sometimes
	blockLog rate.Sometimes
}

func newLane(source provider.Source, options Options, metrics *metrics) *lane {
	name := source.Name()
	l := &lane{
		source:  source,
		policy:  options.Policy,
		facts:   broker.NewWriter[events.Record](options.Broker, name.FactsSubject(), factsWriter),
		metrics: metrics.of(name),
		log:     options.Logger.With("source", name),
		logRate: map[events.State]*rate.Sometimes{
			events.StatePending: {Interval: 20 * time.Second},
			events.StateDead:    {First: 10, Interval: 20 * time.Second},
		},
		blockLog: rate.Sometimes{Interval: 20 * time.Second},
	}
	l.fetcher = newFetcher(options.Concurrency, l.metrics)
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
		l.blocked("cannot hand on a batch; it will be tried again", err)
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

// handleEvents hands each event on as soon as it is ready, so a slow fetch delays no other.
func (l *lane) handleEvents(ctx context.Context, envelopes []events.Envelope) error {
	attempts, unfetched := make([]attempt, len(envelopes)), make([]*attempt, 0, len(envelopes))
	for i := range attempts {
		a := &attempts[i]
		if a.envelope = &envelopes[i]; a.read(l.source) {
			unfetched = append(unfetched, a)
		} else {
			l.handOn(a)
		}
	}
	l.fetcher.fetchAll(ctx, unfetched, func(a *attempt, resource events.Resource, err error) {
		// A fetch that the shutdown cut short says nothing about the event.
		if ctx.Err() == nil {
			a.complete(resource, err, l.policy)
			l.handOn(a)
		}
	})
	// Only the end of the context leaves an attempt that was not handed on.
	for i := 0; i < len(attempts) && ctx.Err() == nil; i++ {
		if err := l.await(ctx, &attempts[i]); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (l *lane) handOn(a *attempt) {
	a.seal()
	a.recordTicket = l.facts.Add(&a.record)
	if a.again != nil {
		a.againTicket = l.retries[min(a.again.Retry.Attempts, retryTiers-1)].Add(a.again)
	}
}

func (l *lane) await(ctx context.Context, a *attempt) error {
	if a.recordTicket.Wait(ctx) == nil {
		l.report(a.record.Delivery)
	} else if err := l.store(ctx, a.record); err != nil {
		return err
	}
	if a.again == nil {
		return nil
	}
	// Unlike store, this does not insist: it may be this very batch that fills the retry stream.
	return a.againTicket.Wait(ctx)
}

// store insists, as giving the batch back would repeat its fetches for as long as the sink is behind.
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
			l.blocked("cannot store facts; still trying", err)
		}
		if err := pause.For(ctx, pause.BackOff(failures, 200*time.Millisecond, 2*time.Second)); err != nil {
			return err
		}
	}
}

func (l *lane) blocked(message string, err error) {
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
