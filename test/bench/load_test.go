package bench

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

const connections = 64

// load is the one generator of every measure: Go's HTTP client on 64
// connections, each request a distinct webhook, signed as it is sent.
type load struct {
	providers *simulator.Simulator
	body      func(n int) []byte
}

const placeholder = "00000000-0000-4000-8000-000000000000"

// idOf has the length of a UUID, and sorts as n does.
func idOf(n int) string { return fmt.Sprintf("00000000-0000-4000-8000-%012d", n) }

// receiptLoad is receipts for 12.99 EUR, each of an order of its own.
func receiptLoad(b *testing.B) load {
	providers, order := harness.Providers(b), simulator.SampleOrder(placeholder, "12.99", "EUR")
	providers.SetReceiptFallback(simulator.ReceiptsLike(order))
	template := providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order, ID: placeholder}).Body
	require.InDelta(b, 600, len(template), 60)
	require.InDelta(b, 1500, len(order.Receipt()), 500)
	return load{providers: providers, body: func(n int) []byte { return bytes.ReplaceAll(template, []byte(placeholder), []byte(idOf(n))) }}
}

// flood sends as fast as the server answers, and returns the requests a second.
func (l load) flood(b *testing.B, baseURL string, count int) float64 {
	began := time.Now()
	l.send(b, baseURL, count, func(int) {}, func(int) {})
	return float64(count) / time.Since(began).Seconds()
}

// steady sends on a schedule from the given start, and returns each request's
// time from when it was due, so that a stall cannot hide by delaying the next.
func (l load) steady(b *testing.B, baseURL string, count int, start time.Time, interval time.Duration) []time.Duration {
	due := func(n int) time.Time { return start.Add(time.Duration(n) * interval) }
	latencies := make([]time.Duration, count)
	l.send(b, baseURL, count, func(n int) { time.Sleep(time.Until(due(n))) }, func(n int) { latencies[n] = time.Since(due(n)) })
	return latencies
}

func (l load) send(b *testing.B, baseURL string, count int, before, after func(n int)) {
	transport := &http.Transport{MaxConnsPerHost: connections, MaxIdleConnsPerHost: connections}
	defer transport.CloseIdleConnections()
	var next atomic.Int64
	group, ctx := errgroup.WithContext(b.Context())
	for range connections {
		group.Go(func() error {
			for n := int(next.Add(1)) - 1; n < count; n = int(next.Add(1)) - 1 {
				before(n)
				if err := l.post(ctx, transport, baseURL, l.body(n)); err != nil {
					return err
				}
				after(n)
			}
			return nil
		})
	}
	require.NoError(b, group.Wait())
}

func (l load) post(ctx context.Context, transport *http.Transport, baseURL string, body []byte) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, baseURL+"/webhooks/uber", bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("X-Uber-Signature", simulator.Sign(l.providers.Credentials().UberSigningKey, body))
	response, err := transport.RoundTrip(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("a webhook got %s: %s", response.Status, answer)
	}
	return err
}

func percentileMillis(durations []time.Duration, percent int) float64 {
	sorted := slices.Sorted(slices.Values(durations))
	return sorted[(len(sorted)-1)*percent/100].Seconds() * 1000
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
