package enricher

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// The outcomes of rounds and of checks.
const (
	outcomeOK      = "ok"
	outcomePartial = "partial"
	outcomeMissing = "missing"
	outcomeFailed  = "failed"
)

type pollMetrics struct {
	rounds, checks *prometheus.CounterVec
	// setLastSuccess creates the series, so that it never reads as 1970.
	setLastSuccess func(time.Time)
}

func newPollMetrics(registry prometheus.Registerer, interval time.Duration) func(source string) pollMetrics {
	factory := promauto.With(registry)
	factory.NewGauge(prometheus.GaugeOpts{
		Name: "tallyhook_poll_interval_seconds",
		Help: "Time between rounds of polling.",
	}).Set(interval.Seconds())
	rounds := factory.NewCounterVec(prometheus.CounterOpts{
		Name: "tallyhook_poll_rounds_total",
		Help: "Rounds of polling that this replica ran, by source and outcome: ok, partial or failed.",
	}, []string{"source", "outcome"})
	checks := factory.NewCounterVec(prometheus.CounterOpts{
		Name: "tallyhook_poll_checks_total",
		Help: "Searches and fetches of polling, by source and outcome: ok, missing or failed.",
	}, []string{"source", "outcome"})
	lastSuccess := factory.NewGaugeVec(prometheus.GaugeOpts{
		Name: "tallyhook_poll_last_success_timestamp_seconds",
		Help: "When any replica last ended a round with the outcome ok; before the first, when polling began.",
	}, []string{"source"})

	return func(source string) pollMetrics {
		label := prometheus.Labels{"source": source}
		own := pollMetrics{
			rounds: rounds.MustCurryWith(label), checks: checks.MustCurryWith(label),
			setLastSuccess: func(at time.Time) { lastSuccess.With(label).Set(float64(at.Unix())) },
		}
		for _, outcome := range []string{outcomeOK, outcomePartial, outcomeFailed} {
			own.rounds.WithLabelValues(outcome)
		}
		for _, outcome := range []string{outcomeOK, outcomeMissing, outcomeFailed} {
			own.checks.WithLabelValues(outcome)
		}
		return own
	}
}
