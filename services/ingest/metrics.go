package ingest

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// Metrics are the Prometheus metrics of the role.
type Metrics struct {
	requests *prometheus.CounterVec
	latency  *prometheus.HistogramVec
	batches  prometheus.Histogram
}

// NewMetrics registers them.
func NewMetrics(registry prometheus.Registerer) *Metrics {
	factory := promauto.With(registry)
	return &Metrics{
		requests: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "tallyhook_ingest_requests_total",
			Help: "Requests by route and outcome: accepted, unavailable, or the reason for refusing.",
		}, []string{"route", "outcome"}),
		latency: factory.NewHistogramVec(prometheus.HistogramOpts{
			Name:    "tallyhook_ingest_ack_seconds",
			Help:    "Time from a request's headers to its durable acknowledgement.",
			Buckets: []float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5},
		}, []string{"route"}),
		batches: factory.NewHistogram(prometheus.HistogramOpts{
			Name:    "tallyhook_ingest_batch_events",
			Help:    "Events that shared one broker message, and so one fsync.",
			Buckets: prometheus.ExponentialBuckets(1, 2, 10),
		}),
	}
}

// ObserveBatch records the size of one group commit.
func (m *Metrics) ObserveBatch(events int) { m.batches.Observe(float64(events)) }
