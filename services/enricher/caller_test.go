package enricher

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

func TestABurstSharesFewFetchesAndNoneIsOlderThanItsEvent(t *testing.T) {
	// In a bubble, so that ten seconds of traffic take no time.
	synctest.Test(t, func(t *testing.T) {
		var fetches atomic.Int32
		lookup := &provider.Lookup{ShareKey: "program", Fetch: func(context.Context) (events.Resource, error) {
			fetches.Add(1)
			began := time.Now()
			time.Sleep(200 * time.Millisecond)
			return events.Resource{FetchedAt: events.At(began)}, nil
		}}
		caller := newCaller(8, newMetrics(prometheus.NewRegistry()).of(events.SourceVoucher))
		var claims sync.WaitGroup
		for i := range 10_000 {
			arrived := time.Now()
			// Every other one came through a replica whose clock is a second behind.
			envelope := &events.Envelope{ReceivedAt: events.At(arrived.Add(-time.Duration(i%2) * time.Second))}
			claims.Go(func() {
				resource, err := caller.fetch(t.Context(), envelope, lookup)
				assert.NoError(t, err)
				assert.GreaterOrEqual(t, resource.FetchedAt, events.At(arrived))
			})
			time.Sleep(time.Millisecond)
		}
		claims.Wait()
		assert.LessOrEqual(t, fetches.Load(), int32(12))

		before := fetches.Load()
		old := events.Envelope{ReceivedAt: events.At(time.Now().Add(-time.Hour))}
		_, _ = caller.fetch(t.Context(), &old, lookup)
		assert.Equal(t, before, fetches.Load(), "an event from the backlog takes the last answer")
		old.ReplayedAt = events.At(time.Now())
		_, _ = caller.fetch(t.Context(), &old, lookup)
		assert.Equal(t, before+1, fetches.Load(), "a replay does not")
	})
}
