package bench

import (
	"testing"
	"time"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

func BenchmarkBacklog(b *testing.B) {
	load, figures := receiptLoad(b), map[string]float64{}
	small := drainRate(b, load, 100_000, figures, false)
	large := drainRate(b, load, 1_000_000, figures, true)
	figures["100k-rows/s"], figures["1M-rows/s"], figures["1M:100k"] = small, large, large/small
	report(b, figures)
}

// drainRate fills the inbox while no enricher runs, then times its draining. It notes each role's peak memory.
func drainRate(b *testing.B, load load, count int, figures map[string]float64, withUpkeep bool) float64 {
	natsURL, server := startNATS(b)
	defer server.Kill()
	store := teststack.Warehouse(b)
	settings := harness.Settings(load.providers.Settings()).With(harness.Settings{
		"TALLYHOOK_NATS_URL": natsURL, "TALLYHOOK_CLICKHOUSE_URL": store.Server.WriterURL(),
	})
	roles := map[string]role{"ingest": startRole(b, "ingest", settings), "sink": startRole(b, "sink", settings)}
	load.flood(b, roles["ingest"].publicURL, count)

	began := time.Now()
	roles["enricher"] = startRole(b, "enricher", settings)
	ended := load.awaitReceipts(b, roles["sink"].metricsURL, store.SQL(), count)
	for name, role := range roles {
		figures[name+"-peak-MB"] = max(figures[name+"-peak-MB"], role.PeakMB())
	}
	if withUpkeep {
		timeUpkeep(b, settings, store, figures)
	}
	for _, role := range roles {
		role.Stop(b)
	}
	return float64(count) / ended.Sub(began).Seconds()
}
