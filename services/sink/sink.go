// Package sink moves records from JetStream into ClickHouse in large batches,
// and acks a message only once all of its rows are on disk.
package sink

import (
	"context"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/time/rate"

	"github.com/tallyhook/tallyhook/internal/books"
	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Consumer is the durable consumer of the facts stream that all sinks share.
const Consumer = "sink"

const (
	// Every insert costs ClickHouse a part to fsync and merge, whatever its size.
	// So inserts begin at most this often, unless a batch is full.
	flushInterval = 400 * time.Millisecond
	// Under a load that gathers heavyBytes in that time, throughput matters more than
	// delay: the batch grows for up to heavyInterval, or until no message has come for idleGap.
	heavyBytes, heavyInterval, idleGap = 2 << 20, 1500 * time.Millisecond, 50 * time.Millisecond
	// batchBytes is before compression, and bounds what ClickHouse holds for one insert.
	batchBytes = 32 << 20
	// These count compressed bytes. The window is the larger, so that the next batch gathers while one is inserted.
	batchHeldBytes, windowBytes = 8 << 20, 12 << 20
)

// Options configure a Sink.
type Options struct {
	Broker *broker.Broker
	// Books gives access to ClickHouse, but only to a host that holds the same books as the broker.
	Books    *books.Keeper
	Registry prometheus.Registerer
	Logger   *slog.Logger
}

// Sink is one replica of the role.
type Sink struct {
	queue    *broker.Queue
	books    *books.Keeper
	metrics  *metrics
	log      *slog.Logger
	warnRate rate.Sometimes
}

// New creates the consumer.
func New(ctx context.Context, options Options) (*Sink, error) {
	queue, err := options.Broker.Queue(ctx, broker.QueueOptions{
		Stream: events.FactsStream, Consumer: Consumer, Subject: events.AllSources.FactsSubject(), WindowBytes: windowBytes,
	})
	if err != nil {
		return nil, err
	}
	return &Sink{
		queue: queue, books: options.Books, metrics: newMetrics(options.Registry), log: options.Logger,
		warnRate: rate.Sometimes{Interval: 20 * time.Second},
	}, nil
}

// Run works until the context ends. What is not inserted by then goes back to the queue.
func (s *Sink) Run(ctx context.Context) error {
	// The queue's window bounds the bytes in here; the capacity only bounds tiny messages.
	pulled := make(chan *broker.Message, 4096)
	go func() {
		defer close(pulled)
		s.queue.Pull(ctx, func(message *broker.Message) { pulled <- message })
	}()
	var flushedAt time.Time
	for first := range pulled {
		var next batch
		next.add(first)
		next.gather(pulled, flushedAt.Add(flushInterval))
		if next.size >= heavyBytes {
			next.gatherUntilIdle(pulled, flushedAt.Add(heavyInterval))
		}
		flushedAt = time.Now()
		s.store(ctx, next.messages)
	}
	return nil
}

type batch struct {
	messages []*broker.Message
	// size counts uncompressed bytes, and held compressed ones.
	size, held int
}

func (b *batch) add(message *broker.Message) {
	b.messages = append(b.messages, message)
	b.size += events.UnpackedSize(message.Data())
	b.held += len(message.Data())
}

// gather takes what is waiting, and what comes before the deadline, until the batch is full.
func (b *batch) gather(pulled <-chan *broker.Message, deadline time.Time) {
	timer := time.NewTimer(time.Until(deadline))
	defer timer.Stop()
	for due := false; b.size < batchBytes && b.held < batchHeldBytes && (!due || len(pulled) > 0); {
		select {
		case message, open := <-pulled:
			if !open {
				return
			}
			b.add(message)
		case <-timer.C:
			due = true
		}
	}
}

func (b *batch) gatherUntilIdle(pulled <-chan *broker.Message, deadline time.Time) {
	for before := 0; b.size > before && time.Now().Before(deadline); {
		before = b.size
		b.gather(pulled, time.Now().Add(idleGap))
	}
}
