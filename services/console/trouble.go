package console

import (
	"context"
	"net/http"

	"github.com/gin-gonic/gin"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

// watch hands the monitor those checks of the console whose failure means that events are refused or held up.
func (s *server) watch() {
	s.Trouble.Watch(s.watchNATS)
	s.Trouble.Watch(s.watchClickHouse)
	s.Trouble.Watch(s.watchDisks)
	s.Trouble.Watch(s.watchNATSHealth)
	s.Trouble.Watch(s.watchBooks)
	s.Trouble.Watch(s.checkIngest)
}

func (s *server) trouble(c *gin.Context) {
	c.PureJSON(http.StatusOK, consoleapi.Troubles{Trouble: s.Trouble.Current(c.Request.Context())})
}

var troubleGauge = describeGauge("trouble", "1 while a check says that Tallyhook has stopped, or that its books may be incomplete.", "check")

type troubleCollector struct{ *server }

// Describe implements prometheus.Collector.
func (troubleCollector) Describe(output chan<- *prometheus.Desc) { output <- troubleGauge }

// Collect implements prometheus.Collector.
func (t troubleCollector) Collect(output chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), sampleWait)
	defer cancel()
	failed := map[string]bool{}
	for _, check := range t.Trouble.Checks(ctx) {
		failed[check.Name] = failed[check.Name] || check.Result == consoleapi.CheckFailed
	}
	for name, failed := range failed {
		if metric, err := prometheus.NewConstMetric(troubleGauge, prometheus.GaugeValue, map[bool]float64{true: 1}[failed], name); err == nil {
			output <- metric
		}
	}
}
