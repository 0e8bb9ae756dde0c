package enricher

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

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

// caller runs a source's API calls, a bounded number at a time.
type caller struct {
	slots   *semaphore.Weighted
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

func newCaller(concurrency int, metrics *sourceMetrics) *caller {
	return &caller{slots: semaphore.NewWeighted(int64(concurrency)), metrics: metrics, shared: map[string]*sharedFetch{}}
}

// fetch returns the resource that the event carries, or else asks the API.
func (c *caller) fetch(ctx context.Context, envelope *events.Envelope, lookup *provider.Lookup) (events.Resource, error) {
	switch {
	case envelope.Resource != nil:
		return *envelope.Resource, nil
	case lookup.ShareKey == "":
		return call(ctx, c, lookup.Fetch)
	}
	arrived := max(envelope.ReceivedAt, envelope.ReplayedAt)
	if envelope.Retry != nil {
		arrived = max(arrived, envelope.Retry.NotBefore)
	}
	return c.share(ctx, arrived.Time().Add(clockAllowance), lookup)
}

// call waits for a free slot, and then runs a fetch or an action.
func call[Answer events.Resource | string](ctx context.Context, c *caller, run func(context.Context) (Answer, error)) (answer Answer, err error) {
	if err := c.slots.Acquire(ctx, 1); err != nil {
		return answer, err
	}
	defer c.slots.Release(1)
	defer func() {
		if cause := recover(); cause != nil {
			err = provider.GiveUp(fmt.Sprintf(panicReason, cause))
		}
	}()
	began := time.Now()
	answer, err = run(ctx)
	c.metrics.observeFetch(time.Since(began), err)
	return answer, err
}

// share lets the events of one resource use one fetch. An event joins a fetch only if that
// begins after the event arrived, so that it never gets an answer older than itself.
func (c *caller) share(ctx context.Context, arrived time.Time, lookup *provider.Lookup) (events.Resource, error) {
	c.mutex.Lock()
	now := time.Now()
	latest := c.shared[lookup.ShareKey]
	if latest != nil && (latest.beginsAt.After(now) || latest.beginsAt.After(arrived)) {
		c.mutex.Unlock()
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
	c.shared[lookup.ShareKey] = next
	c.mutex.Unlock()

	defer close(next.done)
	defer time.AfterFunc(shareMemory, func() { c.forget(lookup.ShareKey, next) })
	if pause.For(ctx, next.beginsAt.Sub(now)) == nil {
		next.resource, next.err = call(ctx, c, lookup.Fetch)
	}
	return next.resource, next.err
}

func (c *caller) forget(key string, fetch *sharedFetch) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.shared[key] == fetch {
		delete(c.shared, key)
	}
}
