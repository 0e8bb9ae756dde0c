package bench

import (
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

func BenchmarkSteadyThousandASecond(b *testing.B) {
	for _, view := range []string{"receipts", "spend"} {
		b.Run(view, func(b *testing.B) { timeSteadyLoad(b, view) })
	}
}

func timeSteadyLoad(b *testing.B, view string) {
	const count, interval = 30_000, time.Millisecond
	load := receiptLoad(b)
	instance := harness.StartInstanceWith(b, load.providers, nil)
	start := time.Now().Add(time.Second)
	var rows, queries []time.Duration
	var watching sync.WaitGroup
	watching.Go(func() { rows, queries = watchRows(b, instance, view, count, start, interval) })
	acks := load.steady(b, instance.PublicURL, count, start, interval)
	watching.Wait()
	report(b, map[string]float64{
		"ack-p50-ms": percentileMillis(acks, 50), "ack-p99-ms": percentileMillis(acks, 99),
		"queryable-p50-ms": percentileMillis(rows, 50), "queryable-p99-ms": percentileMillis(rows, 99),
		"query-p50-ms": percentileMillis(queries, 50), "query-p99-ms": percentileMillis(queries, 99),
	})
}

// watchRows returns each webhook's time from when it was due until a query had shown its
// row, and the time of each query. It rests for 100 ms between queries, which adds to the former.
func watchRows(b *testing.B, instance *harness.Instance, view string, count int, start time.Time, interval time.Duration) (delays, queries []time.Duration) {
	delays = make([]time.Duration, count)
	deadline := start.Add(time.Duration(count)*interval + teststack.Patience)
	for oldest := 0; oldest < count && assert.True(b, time.Now().Before(deadline)); time.Sleep(100 * time.Millisecond) {
		var seen teststack.Lines
		asked := time.Now()
		if !assert.NoError(b, instance.Querier(b.Context(), "SELECT toUInt32(left(order_id, 8)) FROM "+view+" WHERE order_id >= '"+idOf(oldest)+"'", &seen)) {
			break
		}
		elapsed := time.Since(start)
		queries = append(queries, time.Since(asked))
		for _, number := range seen {
			if n, _ := strconv.Atoi(number); delays[n] == 0 {
				delays[n] = elapsed - time.Duration(n)*interval
			}
		}
		for oldest < count && delays[oldest] != 0 {
			oldest++
		}
	}
	return delays, queries
}
