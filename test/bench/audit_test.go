package bench

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

// timeUpkeep audits, replays and backs up the events that the settings' servers hold. The enricher and the sink must be running.
func timeUpkeep(b *testing.B, settings harness.Settings, store teststack.Store, figures map[string]float64) {
	address := harness.FreeAddress(b)
	settings = settings.With(harness.Settings{
		"TALLYHOOK_CONSOLE_LISTEN": address, "TALLYHOOK_CONSOLE_URL": "http://" + address, "TALLYHOOK_METRICS_LISTEN": "127.0.0.1:0",
	})
	console := harness.Start(b, settings, "console")
	console.AwaitReady(b, "http://"+address)
	seconds := func(args ...string) float64 {
		began := time.Now()
		command := harness.Start(b, settings, args...)
		<-command.Exited()
		require.Zero(b, command.Stop(b), command.Output())
		harness.AwaitDrained(b, consoleapi.Client{URL: "http://" + address})
		return time.Since(began).Seconds()
	}
	require.NoError(b, store.Settle(b.Context(), nil))
	var all, payloads uint64
	require.NoError(b, store.Conn().QueryRow(b.Context(), `SELECT sum(bytes_on_disk), sumIf(bytes_on_disk, table = 'payloads')
		FROM system.parts WHERE active AND database = 'tallyhook_store'`).Scan(&all, &payloads))
	figures["disk-MB"], figures["payloads-MB"] = float64(all)/1e6, float64(payloads)/1e6
	figures["audit-s"] = seconds("audit")
	figures["audit-peak-MB"] = console.PeakMB()
	figures["backup-s"] = seconds("backup", filepath.Join(b.TempDir(), "archive"))
	figures["replay-s"] = seconds("replay", "--all")
	figures["audit:replay"] = figures["audit-s"] / figures["replay-s"]
}
