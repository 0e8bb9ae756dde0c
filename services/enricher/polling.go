package enricher

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/schedule"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

const pollBucket = "POLLING"

// PollingOptions configure Polling.
type PollingOptions struct {
	Broker *broker.Broker
	// Views tell the pollers what there is to poll.
	Views    *warehouse.Reader
	Pollers  []provider.Poller
	Interval time.Duration
	Registry prometheus.Registerer
	Logger   *slog.Logger
}

// Polling gives each poller one round in each interval, on whichever replica
// claims it. Pollers do not wait for each other.
type Polling struct{ loops []*pollLoop }

type pollLoop struct {
	poller   provider.Poller
	schedule schedule.Schedule
	views    *warehouse.Reader
	inbox    provider.Inbox
	metrics  pollMetrics
	log      *slog.Logger
}

// NewPolling opens the shared schedule. It does not connect to ClickHouse.
func NewPolling(ctx context.Context, options PollingOptions) (*Polling, error) {
	bucket, err := options.Broker.Bucket(ctx, pollBucket)
	if err != nil {
		return nil, err
	}
	metricsOf := newPollMetrics(options.Registry, options.Interval)
	polling := &Polling{}
	for _, poller := range options.Pollers {
		name := string(poller.Name())
		polling.loops = append(polling.loops, &pollLoop{
			poller: poller, views: options.Views, inbox: options.Broker.Inbox(nil),
			schedule: schedule.Schedule{Bucket: bucket, Key: name, Interval: options.Interval},
			metrics:  metricsOf(name), log: options.Logger.With("source", name),
		})
	}
	return polling, nil
}

// Run polls until the context ends.
func (p *Polling) Run(ctx context.Context) error {
	var loops sync.WaitGroup
	for _, loop := range p.loops {
		loop.schedule.Observe = func(lastSuccess time.Time, err error) {
			if err == nil {
				loop.metrics.setLastSuccess(lastSuccess)
			}
		}
		loops.Go(func() { loop.schedule.Run(ctx, loop.round) })
	}
	loops.Wait()
	return nil
}
