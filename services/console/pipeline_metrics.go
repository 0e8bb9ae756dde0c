package console

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

func describeGauge(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("tallyhook_"+name, help, labels, nil)
}

var (
	serverUp       = describeGauge("server_up", "1 if the console's last look at nats or clickhouse succeeded.", "server")
	streamBytes    = describeGauge("stream_bytes", "Bytes that a stream holds.", "stream")
	streamMaxBytes = describeGauge("stream_max_bytes", "Bytes at which a stream refuses messages; 0 without a limit.", "stream")
	queueBatches   = describeGauge("queue_batches", "Broker messages that are not worked off. Each holds one event or more.", "stream", "source")
	queueWait      = describeGauge("queue_oldest_wait_seconds", "Age of the oldest such message; 0 without one.", "stream", "source")
	deliveryCount  = describeGauge("deliveries", "Distinct events in ClickHouse, by state.", "source", "state")
	pendingAge     = describeGauge("pending_oldest_wait_seconds", "Time since the oldest pending event arrived; 0 without one.", "source")
	withoutAmount  = describeGauge("receipts_without_amount", "Orders whose amount is NULL.", "environment")
)

// pipelineCollector exports the figures of `status`. Those of a server that does not answer are absent.
type pipelineCollector struct {
	queues  *cachedSample[broker.Statistics]
	tallies *cachedSample[warehouse.Tallies]
}

func newPipelineCollector(s *server) pipelineCollector {
	return pipelineCollector{
		queues:  &cachedSample[broker.Statistics]{measure: s.queues},
		tallies: &cachedSample[warehouse.Tallies]{measure: s.tally},
	}
}

// Describe implements prometheus.Collector.
func (pipelineCollector) Describe(output chan<- *prometheus.Desc) {
	for _, gauge := range []*prometheus.Desc{serverUp, streamBytes, streamMaxBytes, queueBatches, queueWait, deliveryCount, pendingAge, withoutAmount} {
		output <- gauge
	}
}

// Collect implements prometheus.Collector.
func (p pipelineCollector) Collect(output chan<- prometheus.Metric) {
	emit := func(gauge *prometheus.Desc, value float64, labels ...string) {
		// This fails only for a subject that is not UTF-8, which is not one of ours.
		if metric, err := prometheus.NewConstMetric(gauge, prometheus.GaugeValue, value, labels...); err == nil {
			output <- metric
		}
	}
	queues, natsUp := p.queues.latest()
	tallies, clickHouseUp := p.tallies.latest()
	for server, up := range map[string]bool{"nats": natsUp, "clickhouse": clickHouseUp} {
		emit(serverUp, map[bool]float64{true: 1}[up], server)
	}
	now := time.Now()
	for _, fill := range queues.Fills {
		emit(streamBytes, float64(fill.Bytes), fill.Stream)
		emit(streamMaxBytes, float64(fill.MaxBytes), fill.Stream)
	}
	for _, backlog := range queues.Backlogs {
		emit(queueBatches, float64(backlog.Batches), backlog.Stream, string(backlog.Source))
		emit(queueWait, backlogWait(backlog, now).Seconds(), backlog.Stream, string(backlog.Source))
	}
	if !clickHouseUp {
		return
	}
	for _, tally := range talliesOfAllSources(tallies, queues) {
		for state, count := range map[events.State]uint64{
			events.StateStored: tally.Stored, events.StatePending: tally.Pending, events.StateIgnored: tally.Ignored, events.StateDead: tally.Dead,
		} {
			emit(deliveryCount, float64(count), tally.Source, string(state))
		}
		emit(pendingAge, pendingWait(tally, now).Seconds(), tally.Source)
	}
	for _, receipts := range tallies.Receipts {
		emit(withoutAmount, float64(receipts.WithoutAmount), receipts.Environment)
	}
}
