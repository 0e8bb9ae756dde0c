package bench

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/tallyhook/tallyhook/test/harness"
)

// The floors of docs/performance.md. The ratios are against the verify-only server in the same run.
const (
	minRowRatio = 0.20
	minAckRatio = 0.45
)

// BenchmarkThroughput takes its four measures in turn, three times over, so
// that a drift of the machine touches them alike. It reports the medians.
func BenchmarkThroughput(b *testing.B) {
	const rounds, count = 3, 200_000
	load := receiptLoad(b)
	var ceiling, perMessage, durable, rows, memory []float64
	for range rounds {
		ceiling = append(ceiling, referenceRate(b, load, false, 2*count))
		perMessage = append(perMessage, referenceRate(b, load, true, count/10))
		durable = append(durable, durableRate(b, load, count))
		rate, peakMB := rowRate(b, load, count)
		rows, memory = append(rows, rate), append(memory, peakMB)
	}
	b.Logf("by round: ceiling %.0f, a message each %.0f, durable acks %.0f, rows %.0f, MB %.0f", ceiling, perMessage, durable, rows, memory)
	report(b, map[string]float64{
		"ceiling/s":         median(ceiling),
		"message-each/s":    median(perMessage),
		"acks/s":            median(durable),
		"acks:ceiling":      median(durable) / median(ceiling),
		"acks:message-each": median(durable) / median(perMessage),
		"rows/s":            median(rows),
		"rows:ceiling":      median(rows) / median(ceiling),
		"run-peak-MB":       slices.Max(memory),
	})
	assert.GreaterOrEqual(b, median(rows)/median(ceiling), minRowRatio, "webhook to row, against the ceiling")
	assert.GreaterOrEqual(b, median(durable)/median(ceiling), minAckRatio, "durable acks, against the ceiling")
}

func referenceRate(b *testing.B, load load, store bool, count int) float64 {
	var natsURL string
	if store {
		var server *harness.Process
		natsURL, server = startNATS(b)
		defer server.Kill()
	}
	url, server := startReference(b, load.providers.Credentials().UberSigningKey, natsURL)
	defer server.Kill()
	return load.flood(b, url, count)
}

func durableRate(b *testing.B, load load, count int) float64 {
	natsURL, server := startNATS(b)
	defer server.Kill()
	ingest := startRole(b, "ingest", harness.Settings(load.providers.Settings()).With(harness.Settings{"TALLYHOOK_NATS_URL": natsURL}))
	defer ingest.Stop(b)
	return load.flood(b, ingest.publicURL, count)
}

// rowRate runs from the first webhook until SQL finds the last.
func rowRate(b *testing.B, load load, count int) (rate, peakMB float64) {
	instance := harness.StartInstanceWith(b, load.providers, nil)
	defer instance.Stop(b)
	began := time.Now()
	load.flood(b, instance.PublicURL, count)
	ended := load.awaitReceipts(b, instance.Console.URL, instance.Querier, count)
	return float64(count) / ended.Sub(began).Seconds(), instance.PeakMB()
}

type role struct {
	*harness.Process
	publicURL, metricsURL string
}

func startRole(b *testing.B, name string, settings harness.Settings) role {
	public, metrics := harness.FreeAddress(b), harness.FreeAddress(b)
	started := role{publicURL: "http://" + public, metricsURL: "http://" + metrics, Process: harness.Start(b, settings.With(harness.Settings{
		"TALLYHOOK_LISTEN": public, "TALLYHOOK_METRICS_LISTEN": metrics, "TALLYHOOK_UBER_RATE_LIMIT": "0",
	}), name)}
	started.AwaitReady(b, started.metricsURL)
	return started
}
