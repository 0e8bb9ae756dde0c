// Package enricher turns stored events into facts. It reads each event, fetches
// what the event refers to, and hands the result to the sink. An event that
// fails leaves its batch, for a retry subject or as a dead letter.
package enricher

import (
	"context"
	"fmt"
	"log/slog"
	"sync"

	"github.com/ThreeDotsLabs/watermill"
	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/personal"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// windowBytes is how much of one queue a replica works on at a time: about 800 receipts.
const windowBytes = 512 << 10

// Options configure an Enricher.
type Options struct {
	Broker  *broker.Broker
	Sources []provider.Source
	Policy  Policy
	// Concurrency is the number of fetches under way for each source.
	Concurrency int
	Registry    prometheus.Registerer
	Logger      *slog.Logger
}

// Enricher is a Watermill router with two handlers for each source, one for
// new events and one for those that are due again.
type Enricher struct {
	router *message.Router
	erased *personal.List
}

// New creates the consumers.
func New(ctx context.Context, options Options) (*Enricher, error) {
	// Watermill reports every start and stop of a handler as news.
	quiet := watermill.NewSlogLoggerWithLevelMapping(options.Logger, map[slog.Level]slog.Level{slog.LevelInfo: slog.LevelDebug})
	router, err := message.NewRouter(message.RouterConfig{}, quiet)
	if err != nil {
		return nil, fmt.Errorf("create the router: %w", err)
	}
	erased := personal.NewList(options.Broker)
	if err := options.Broker.Retry(ctx, erased.Refresh); err != nil {
		return nil, err
	}
	metrics := newMetrics(options.Registry)
	for _, source := range options.Sources {
		lane := newLane(source, options, metrics, erased)
		name := source.Name()
		for stream, subject := range map[string]string{events.InboxStream: name.InboxSubject(), events.RetryStream: name.RetrySubject()} {
			queue, err := options.Broker.Queue(ctx, broker.QueueOptions{
				Stream: stream, Consumer: string(name), Subject: subject, WindowBytes: windowBytes,
			})
			if err != nil {
				return nil, err
			}
			router.AddConsumerHandler(subject, subject, newSubscriber(queue), lane.handleBatch)
		}
	}
	return &Enricher{router: router, erased: erased}, nil
}

// Run works until the context ends. Unfinished batches then go back to their queues.
func (e *Enricher) Run(ctx context.Context) error {
	following, stop := context.WithCancel(ctx)
	var follower sync.WaitGroup
	defer follower.Wait()
	defer stop()
	follower.Go(func() { e.erased.Follow(following) })
	return e.router.Run(ctx)
}
