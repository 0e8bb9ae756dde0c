package sink

import (
	"iter"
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

// observedBatch is what the metrics need to know of one insert.
type observedBatch struct {
	began   time.Time
	records int
	oldest  events.Instant
}

func (o *observedBatch) observe(batches iter.Seq[[]events.Record]) iter.Seq[[]events.Record] {
	return func(yield func([]events.Record) bool) {
		for records := range batches {
			if o.records == 0 && len(records) > 0 {
				o.oldest = records[0].Delivery.UpdatedAt
			}
			if o.records += len(records); !yield(records) {
				return
			}
		}
	}
}

func (m *metrics) observeInsert(batch observedBatch) {
	if batch.records > 0 {
		m.batchSize.Observe(float64(batch.records))
		m.insertTime.Observe(time.Since(batch.began).Seconds())
		m.lag.Observe(time.Since(batch.oldest.Time()).Seconds())
	}
}
