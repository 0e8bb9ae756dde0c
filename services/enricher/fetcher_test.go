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
		fetcher := newFetcher(8, newMetrics(prometheus.NewRegistry()).of(events.SourceVoucher))
		var claims sync.WaitGroup
		for i := range 10_000 {
			arrived := time.Now()
			// Every other one came through a replica whose clock is a second behind.
			envelope := &events.Envelope{ReceivedAt: events.At(arrived.Add(-time.Duration(i%2) * time.Second))}
			claims.Go(func() {
				resource, err := fetcher.resourceFor(t.Context(), envelope, lookup)
				assert.NoError(t, err)
				assert.GreaterOrEqual(t, resource.FetchedAt, events.At(arrived))
			})
			time.Sleep(time.Millisecond)
		}
		claims.Wait()
		assert.LessOrEqual(t, fetches.Load(), int32(12))

		before := fetches.Load()
		old := events.Envelope{ReceivedAt: events.At(time.Now().Add(-time.Hour))}
		_, _ = fetcher.resourceFor(t.Context(), &old, lookup)
		assert.Equal(t, before, fetches.Load(), "an event from the backlog takes the last answer")
		old.ReplayedAt = events.At(time.Now())
		_, _ = fetcher.resourceFor(t.Context(), &old, lookup)
		assert.Equal(t, before+1, fetches.Load(), "a replay does not")
	})
}

func TestSlowFetchesAtTheHeadOfABatchHoldNoOtherUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const slow, quick = 4 * firstWorkers, 100
		var attempts []*attempt
		for i := range slow + quick {
			attempts = append(attempts, &attempt{envelope: &events.Envelope{}, reading: provider.Reading{Lookup: &provider.Lookup{
				Fetch: func(context.Context) (events.Resource, error) {
					if i < slow {
						time.Sleep(time.Minute)
					}
					return events.Resource{FetchedAt: events.Instant(i)}, nil
				},
			}}})
		}
		var mutex sync.Mutex
		began, doneAfter := time.Now(), map[time.Duration]int{}
		fetcher := newFetcher(slow+quick, newMetrics(prometheus.NewRegistry()).of(events.SourceReceipt))
		fetcher.fetchAll(t.Context(), attempts, func(a *attempt, resource events.Resource, err error) {
			assert.NoError(t, err)
			assert.Same(t, attempts[resource.FetchedAt], a)
			mutex.Lock()
			defer mutex.Unlock()
			doneAfter[time.Since(began)]++
		})
		assert.Equal(t, map[time.Duration]int{workerPatience: quick, time.Minute: firstWorkers, time.Minute + workerPatience: slow - firstWorkers}, doneAfter)
	})
}
