package enricher

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

const (
	pollBucket = "POLLING"
	// scheduleCheck is how often, at least, a waiting replica looks at the schedule.
	scheduleCheck = 10 * time.Second
)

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
	schedule schedule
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
			schedule: schedule{bucket: bucket, key: name, interval: options.Interval, lease: roundLease},
			metrics:  metricsOf(name), log: options.Logger.With("source", name),
		})
	}
	return polling, nil
}

// Run polls until the context ends.
func (p *Polling) Run(ctx context.Context) error {
	var loops sync.WaitGroup
	for _, loop := range p.loops {
		loops.Go(func() {
			for wait := time.Duration(0); pause.For(ctx, wait) == nil; {
				wait = min(loop.step(ctx), loop.schedule.interval, scheduleCheck)
			}
		})
	}
	loops.Wait()
	return nil
}

// step runs a round if one is due and this replica wins it, and returns how long to wait.
func (l *pollLoop) step(ctx context.Context) time.Duration {
	turn, err := l.schedule.read(ctx)
	if err == nil {
		l.metrics.setLastSuccess(turn.LastSuccess)
		if wait := turn.dueIn(); wait > 0 {
			return wait
		}
		err = turn.take(ctx, l.round)
	}
	if err != nil {
		// Another replica was quicker, or the broker is away, which its connection reports.
		l.log.Debug("did not get a turn at polling", "error", err)
		return time.Second
	}
	return 0
}
