package faults

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/pkg/events"
	"github.com/tallyhook/tallyhook/test/harness"
)

// BenchmarkFailover reports the longest time for which webhooks were refused while a node was out.
func BenchmarkFailover(b *testing.B) {
	d := deploy(b, harness.Binary(b))
	nodes := slices.Collect(maps.Values(d.nats))
	for name, inject := range map[string]func(round int){
		"leader-frozen":    func(int) { d.freezeLeader(nil) },
		"leader-lame-duck": func(int) { d.retireLeader(nil) },
		// By chance, no ingest may be connected to a leader. This is sure to freeze the node of each.
		"each-frozen": func(round int) { d.freeze(nodes[round%len(nodes)]) },
	} {
		var longest time.Duration
		for round := range 2 * len(nodes) {
			require.Eventually(b, func() bool { return d.leader(events.InboxStream) != d.leader(events.RetryStream) }, teststack.Patience, teststack.Tick)
			longest = max(longest, d.refusalsDuring(func() { inject(round) }))
		}
		b.ReportMetric(longest.Seconds(), "s-refused-"+name)
	}
}

// refusalsDuring sends a webhook at each tick, and returns the time from the first that was refused to the end of the last one's tick.
func (d *deployment) refusalsDuring(fault func()) time.Duration {
	const tick = 50 * time.Millisecond
	var first, last time.Time
	var mutex sync.Mutex
	var calls sync.WaitGroup
	ended, sender := make(chan struct{}), d.sender()
	calls.Go(func() {
		for {
			var sentAt time.Time
			select {
			case <-ended:
				return
			case sentAt = <-time.After(tick):
			}
			calls.Go(func() {
				response, err := sender.Post(d.t.Context(), simulator.Webhook{Kind: simulator.KindReceipt, Body: fmt.Appendf(nil, `{"event_type":"other","event_id":"%d"}`, sentAt.UnixNano())})
				if err == nil && response.Status == http.StatusOK {
					return
				}
				mutex.Lock()
				defer mutex.Unlock()
				if first.IsZero() || sentAt.Before(first) {
					first = sentAt
				}
				if end := sentAt.Add(tick); end.After(last) {
					last = end
				}
			})
		}
	})
	fault()
	time.Sleep(2 * time.Second)
	close(ended)
	calls.Wait()
	return last.Sub(first)
}
