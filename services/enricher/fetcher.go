package enricher

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	// shareInterval spaces the fetches of one shared resource, so that a burst of its events needs few.
	shareInterval = time.Second
	// shareMemory is how long an answer is kept for a backlog of older events.
	shareMemory = 10 * time.Second
	// clockAllowance is how far the clock of the replica that received an event may be behind ours.
	clockAllowance = 2 * time.Second
)

// fetcher runs a source's API calls, a bounded number at a time.
type fetcher struct {
	slots   chan struct{}
	metrics *sourceMetrics

	mutex  sync.Mutex
	shared map[string]*sharedFetch
}

// sharedFetch is the latest fetch of a shared resource.
type sharedFetch struct {
	// beginsAt may lie ahead. The request is not sent before it.
	beginsAt time.Time
	done     chan struct{}
	resource events.Resource
	err      error
}

func newFetcher(concurrency int, metrics *sourceMetrics) *fetcher {
	return &fetcher{slots: make(chan struct{}, concurrency), metrics: metrics, shared: map[string]*sharedFetch{}}
}

func (f *fetcher) resourceFor(ctx context.Context, envelope *events.Envelope, lookup *provider.Lookup) (events.Resource, error) {
	switch {
	case envelope.Resource != nil:
		return *envelope.Resource, nil
	case lookup.ShareKey == "":
		return f.fetch(ctx, lookup)
	}
	arrived := max(envelope.ReceivedAt, envelope.ReplayedAt)
	if envelope.Retry != nil {
		arrived = max(arrived, envelope.Retry.NotBefore)
	}
	return f.share(ctx, arrived.Time().Add(clockAllowance), lookup)
}

func (f *fetcher) fetch(ctx context.Context, lookup *provider.Lookup) (resource events.Resource, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = provider.GiveUp(fmt.Sprintf(bugReason, cause))
		}
	}()
	select {
	case f.slots <- struct{}{}:
		defer func() { <-f.slots }()
	case <-ctx.Done():
		return events.Resource{}, ctx.Err()
	}
	began := time.Now()
	resource, err = lookup.Fetch(ctx)
	f.metrics.observeFetch(time.Since(began), err)
	return resource, err
}

// share returns a fetch that begins after the event arrived: after the given
// time, or else after now, since the event is in our hands.
func (f *fetcher) share(ctx context.Context, arrived time.Time, lookup *provider.Lookup) (events.Resource, error) {
	f.mutex.Lock()
	now := time.Now()
	latest := f.shared[lookup.ShareKey]
	if latest != nil && (latest.beginsAt.After(now) || latest.beginsAt.After(arrived)) {
		f.mutex.Unlock()
		select {
		case <-latest.done:
			return latest.resource, latest.err
		case <-ctx.Done():
			return events.Resource{}, ctx.Err()
		}
	}
	next := &sharedFetch{beginsAt: now, done: make(chan struct{}), err: errors.New("the shared fetch was abandoned")}
	if latest != nil && now.Sub(latest.beginsAt) < shareInterval {
		next.beginsAt = latest.beginsAt.Add(shareInterval)
	}
	f.shared[lookup.ShareKey] = next
	f.mutex.Unlock()

	defer close(next.done)
	defer time.AfterFunc(shareMemory, func() { f.forget(lookup.ShareKey, next) })
	if pause.For(ctx, next.beginsAt.Sub(now)) == nil {
		next.resource, next.err = f.fetch(ctx, lookup)
	}
	return next.resource, next.err
}

func (f *fetcher) forget(key string, fetch *sharedFetch) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if f.shared[key] == fetch {
		delete(f.shared, key)
	}
}
