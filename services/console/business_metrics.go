package console

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tallyhook/tallyhook/internal/warehouse"
)

var businessGauges = map[string]*prometheus.Desc{
	"disputes": describeGauge("open_disputes", "Payments that are in dispute now.", "currency"),
	"disputed": describeGauge("open_disputes_amount", "Their sum, in major units.", "currency"),
	"used":     describeGauge("voucher_budget_used_ratio", "Usage over exposure, of the 200 running production programs where it is highest.", "program_id"),
}

const businessSQL = `
SELECT figure.1 AS Gauge, toString(currency) AS Label, figure.2 AS Value
FROM (SELECT currency, count() AS disputes, sum(amount) AS total FROM payments WHERE status = 'disputed' AND verification != 'not_found' GROUP BY currency)
ARRAY JOIN [('disputes', toFloat64(disputes)), ('disputed', toFloat64(ifNull(total, 0)))] AS figure
UNION ALL
SELECT 'used', program_id, assumeNotNull(toFloat64(usage_amount) / toFloat64(exposure)) AS used
FROM voucher_programs
WHERE environment = 'production' AND NOT is_disabled AND status NOT IN ('complete', 'canceled') AND ifNull(ends_at > now(), true)
    AND exposure > 0 AND usage_amount IS NOT NULL
ORDER BY used DESC LIMIT 200`

type businessFigure struct {
	Gauge, Label string
	Value        float64
}

// businessCollector exports figures to alert on. They are floats, and so not for booking.
type businessCollector struct {
	figures *cachedSample[[]businessFigure]
}

func newBusinessCollector(s *server) businessCollector {
	return businessCollector{&cachedSample[[]businessFigure]{measure: func(ctx context.Context) ([]businessFigure, error) {
		var rows warehouse.Rows[businessFigure]
		_, err := s.reachClickHouse(ctx)
		if err == nil {
			err = s.Reader.Run(ctx, warehouse.Query{SQL: businessSQL, TimeLimit: tallyTimeLimit}, &rows)
		}
		return rows.All, err
	}}}
}

// Describe implements prometheus.Collector.
func (businessCollector) Describe(output chan<- *prometheus.Desc) {
	for _, gauge := range businessGauges {
		output <- gauge
	}
}

// Collect implements prometheus.Collector.
func (b businessCollector) Collect(output chan<- prometheus.Metric) {
	figures, _ := b.figures.latest()
	for _, each := range figures {
		if metric, err := prometheus.NewConstMetric(businessGauges[each.Gauge], prometheus.GaugeValue, each.Value, each.Label); err == nil {
			output <- metric
		}
	}
}
