package sink

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/tallyhook/tallyhook/pkg/events"
)

type metrics struct {
	batchSize, insertTime, lag prometheus.Histogram
	failures, refused          prometheus.Counter
}

func newMetrics(registry prometheus.Registerer) *metrics {
	factory := promauto.With(registry)
	return &metrics{
		batchSize: factory.NewHistogram(prometheus.HistogramOpts{
			Name: "tallyhook_sink_batch_records", Help: "Records in each insert. Its sum counts all records stored.",
			Buckets: prometheus.ExponentialBuckets(1, 4, 9),
		}),
		insertTime: factory.NewHistogram(prometheus.HistogramOpts{
			Name: "tallyhook_sink_insert_seconds", Help: "Time that each successful insert took, over all tables.",
			Buckets: []float64{.01, .025, .05, .1, .25, .5, 1, 2.5, 10},
		}),
		lag: factory.NewHistogram(prometheus.HistogramOpts{
			Name: "tallyhook_sink_lag_seconds", Help: "Time from the enricher to a queryable row, for the first record of each insert.",
			Buckets: []float64{.1, .25, .5, 1, 2.5, 10, 60, 600, 3600},
		}),
		failures: factory.NewCounter(prometheus.CounterOpts{
			Name: "tallyhook_sink_insert_failures_total", Help: "Inserts that failed and are tried again.",
		}),
		refused: factory.NewCounter(prometheus.CounterOpts{
			Name: "tallyhook_sink_refused_records_total", Help: "Records that ClickHouse refused, which became dead letters.",
		}),
	}
}

func (m *metrics) observeInsert(records []events.Record, began time.Time) {
	if len(records) == 0 {
		return
	}
	m.batchSize.Observe(float64(len(records)))
	m.insertTime.Observe(time.Since(began).Seconds())
	m.lag.Observe(time.Since(records[0].Delivery.UpdatedAt.Time()).Seconds())
}
