package enricher

import (
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/tallyhook/tallyhook/internal/apiclient"
	"github.com/tallyhook/tallyhook/pkg/events"
)

type metrics struct {
	outcomes, fetches *prometheus.CounterVec
	fetchTime         *prometheus.HistogramVec
}

func newMetrics(registry prometheus.Registerer) *metrics {
	factory := promauto.With(registry)
	return &metrics{
		outcomes: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "tallyhook_enricher_events_total",
			Help: "Attempts at events, by source and by the state that the attempt left the event in.",
		}, []string{"source", "state"}),
		fetches: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "tallyhook_enricher_fetches_total",
			Help: "Calls of a provider's API, by source and outcome: ok, an HTTP status, or error.",
		}, []string{"source", "outcome"}),
		fetchTime: factory.NewHistogramVec(prometheus.HistogramOpts{
			Name:    "tallyhook_enricher_fetch_seconds",
			Help:    "Time that a call of a provider's API took, with its wait for the rate limit.",
			Buckets: []float64{.01, .05, .1, .25, .5, 1, 2.5, 5, 10, 30},
		}, []string{"source"}),
	}
}

type sourceMetrics struct {
	outcomes  map[events.State]prometheus.Counter
	fetches   *prometheus.CounterVec
	fetched   prometheus.Counter
	fetchTime prometheus.Observer
}

func (m *metrics) of(source events.Source) *sourceMetrics {
	name := string(source)
	own := &sourceMetrics{
		outcomes:  map[events.State]prometheus.Counter{},
		fetches:   m.fetches.MustCurryWith(prometheus.Labels{"source": name}),
		fetched:   m.fetches.WithLabelValues(name, "ok"),
		fetchTime: m.fetchTime.WithLabelValues(name),
	}
	for _, state := range []events.State{events.StatePending, events.StateDead, events.StateIgnored, events.StateStored} {
		own.outcomes[state] = m.outcomes.WithLabelValues(name, string(state))
	}
	return own
}

func (m *sourceMetrics) observeFetch(took time.Duration, err error) {
	m.fetchTime.Observe(took.Seconds())
	switch status := apiclient.Status(err); {
	case err == nil:
		m.fetched.Inc()
	case status != 0:
		m.fetches.WithLabelValues(strconv.Itoa(status)).Inc()
	default:
		m.fetches.WithLabelValues("error").Inc()
	}
}
