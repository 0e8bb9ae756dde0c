package bench

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/shopspring/decimal"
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
	// checksum adds up the amounts of the first so many, whatever their currencies.
	checksum func(count int) decimal.Decimal
}

const placeholder = "00000000-0000-4000-8000-000000000000"

// idOf looks like a random UUID, except that it begins with n, and so sorts as n does.
func idOf(n int) string {
	noise := rand.NewPCG(uint64(n), 0)
	a, b := noise.Uint64(), noise.Uint64()
	return fmt.Sprintf("%08d-%04x-%04x-%04x-%012x", n, a&0xffff, a>>16&0xffff, a>>32&0xffff, b>>16)
}

// receiptLoad is receipts, each of an order of its own. They repeat the content of some
// thousand simulated orders under ids of their own, so as not to compress better than real ones.
func receiptLoad(b *testing.B) load {
	watchSteal(b)
	providers, scenario := harness.Providers(b), simulator.NewScenario(simulator.ScenarioOptions{Seed: 1, Size: 2})
	var webhooks, receipts [][]byte
	var amounts []decimal.Decimal
	for _, order := range scenario.Orders {
		order.ID, order.PartnerData, order.Environment = placeholder, nil, simulator.Production
		if receipt := order.Receipt(); len(receipt) >= 1000 && len(receipt) <= 2000 {
			webhooks = append(webhooks, providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order, ID: placeholder}).Body)
			receipts, amounts = append(receipts, receipt), append(amounts, order.Total())
		}
	}
	require.Greater(b, len(webhooks), 5000)
	require.InDelta(b, 600, len(webhooks[0]), 60)
	providers.SetReceiptFallback(func(_, id string) []byte {
		n, _ := strconv.Atoi(id[:8])
		return bytes.ReplaceAll(receipts[n%len(receipts)], []byte(placeholder), []byte(id))
	})
	return load{
		providers: providers,
		body: func(n int) []byte {
			return bytes.ReplaceAll(webhooks[n%len(webhooks)], []byte(placeholder), []byte(idOf(n)))
		},
		checksum: func(count int) (sum decimal.Decimal) {
			for n := range count {
				sum = sum.Add(amounts[n%len(amounts)])
			}
			return sum
		},
	}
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
