package operate

import (
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay/ledger"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/pkg/events"
	"github.com/tallyhook/tallyhook/test/harness"
)

func (s stack) doctor(t *testing.T) (checks map[string]consoleapi.Check, exitCode int) {
	t.Helper()
	result := s.CLI(t, "doctor", "--format", "json")
	checks = map[string]consoleapi.Check{}
	for _, check := range decodeLines[consoleapi.Check](t, result.Stdout) {
		checks[check.Name] = check
	}
	return checks, result.ExitCode
}

func requireCheck(t *testing.T, check consoleapi.Check, result consoleapi.CheckResult, text string) {
	t.Helper()
	require.Equal(t, result, check.Result, check)
	assert.Contains(t, check.Detail+"\n"+check.Advice, text)
}

// externalNATS starts a server with a monitoring port, and otherwise NATS's own defaults.
func externalNATS(t *testing.T, name string, syncAlways bool) (nats *server.Server, monitorURL string) {
	nats, err := server.NewServer(&server.Options{
		ServerName: name, Host: "127.0.0.1", Port: server.RANDOM_PORT, HTTPHost: "127.0.0.1", HTTPPort: server.RANDOM_PORT,
		JetStream: true, JetStreamMaxStore: 1 << 40, StoreDir: t.TempDir(), SyncAlways: syncAlways, NoSigs: true,
	})
	require.NoError(t, err)
	nats.Start()
	t.Cleanup(func() { nats.Shutdown(); nats.WaitForShutdown() })
	require.True(t, nats.ReadyForConnections(teststack.Patience))
	return nats, "http://" + nats.MonitorAddr().String()
}

// withConsole runs a console alone, with changed settings, until the test ends.
func (s stack) withConsole(t *testing.T, changes harness.Settings) stack {
	address := harness.FreeAddress(t)
	settings := s.Settings.With(harness.Settings{"TALLYHOOK_CONSOLE_LISTEN": address, "TALLYHOOK_METRICS_LISTEN": "127.0.0.1:0"}).With(changes)
	harness.Start(t, settings, "console").AwaitReady(t, "http://"+address)
	return stack{Instance: &harness.Instance{Console: consoleapi.Client{URL: "http://" + address}}}
}

func TestTrouble(t *testing.T) {
	t.Parallel()
	nats, monitorURL := externalNATS(t, "careless", false)
	s := startStack(t, harness.Settings{"TALLYHOOK_NATS_URL": nats.ClientURL(), "TALLYHOOK_NATS_MONITOR_URL": monitorURL})
	s.storeReceipt(t, simulator.SampleOrder("first", "5", "USD"))
	s.drain(t)

	t.Run("doctor on a NATS with its defaults", func(t *testing.T) {
		checks, exitCode := s.doctor(t)
		assert.Equal(t, 1, exitCode)
		requireCheck(t, checks["nats_fsync"], consoleapi.CheckFailed, "sync_interval: always")
		requireCheck(t, checks["nats_payload_limit"], consoleapi.CheckFailed, "max_payload: 32MB")
		requireCheck(t, checks["ultrapay_webhooks"], consoleapi.CheckUnknown, "no call")
	})

	t.Run("doctor on wrong credentials", func(t *testing.T) {
		console := s.withConsole(t, harness.Settings{
			"TALLYHOOK_UBER_CLIENT_SECRET": "simulated-mistyped", "TALLYHOOK_ULTRAPAY_SECRET_KEY": "simulated-mistyped",
			"TALLYHOOK_NATS_MONITOR_URL": "", "TALLYHOOK_CLICKHOUSE_READER_URL": "",
		})
		checks, _ := console.doctor(t)
		requireCheck(t, checks["uber_receipts"], consoleapi.CheckFailed, "correct TALLYHOOK_UBER_CLIENT_ID")
		requireCheck(t, checks["ultrapay_api"], consoleapi.CheckFailed, "correct TALLYHOOK_ULTRAPAY_PUBLIC_KEY")
		requireCheck(t, checks["nats_fsync"], consoleapi.CheckUnknown, "TALLYHOOK_NATS_MONITOR_URL")
		requireCheck(t, checks["clickhouse_reader"], consoleapi.CheckWarning, "TALLYHOOK_CLICKHOUSE_READER_URL")
		assert.NotContains(t, console.CLI(t, "doctor").Stdout, "mistyped")
	})

	t.Run("doctor on an app without scopes, and on another server's monitoring port", func(t *testing.T) {
		var requests atomic.Int32
		tokens := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			requests.Add(1)
			w.Header().Set("Content-Type", "application/json")
			w.WriteHeader(http.StatusBadRequest)
			_, _ = w.Write([]byte(`{"error":"invalid_scope"}`))
		}))
		defer tokens.Close()
		careful, carefulURL := externalNATS(t, "careful", true)
		console := s.withConsole(t, harness.Settings{
			"TALLYHOOK_UBER_TOKEN_URL": tokens.URL, "TALLYHOOK_NATS_MONITOR_URL": carefulURL, "TALLYHOOK_CLICKHOUSE_READER_URL": s.store.Server.WriterURL(),
		})
		checks, _ := console.doctor(t)
		requireCheck(t, checks["uber_vouchers"], consoleapi.CheckWarning, "lacks the scope")
		requireCheck(t, checks["nats_fsync"], consoleapi.CheckUnknown, "the server careless")
		requireCheck(t, checks["clickhouse_reader"], consoleapi.CheckFailed, "raw payloads")
		const runs, scopes, burst = 12, 3, 8
		for range runs {
			_, err := consoleapi.Get[consoleapi.Diagnosis](t.Context(), console.Console, consoleapi.DoctorPath)
			require.NoError(t, err)
		}
		assert.LessOrEqual(t, int(requests.Load()), scopes*burst)

		checks, _ = s.withConsole(t, harness.Settings{"TALLYHOOK_NATS_URL": careful.ClientURL(), "TALLYHOOK_NATS_MONITOR_URL": carefulURL}).doctor(t)
		requireCheck(t, checks["nats_fsync"], consoleapi.CheckOK, "careful")
	})

	t.Run("doctor on edited tables and streams", func(t *testing.T) {
		s.exec(t, "ALTER TABLE tallyhook_store.receipts MODIFY SETTING fsync_after_insert = 0")
		s.exec(t, "ALTER TABLE tallyhook_store.migrations DELETE WHERE version_id > 1 SETTINGS mutations_sync = 1")
		js := teststack.Connect(t, broker.Options{URL: nats.ClientURL()}).JetStream()
		edit := func(name string, change func(*jetstream.StreamConfig)) {
			stream, err := js.Stream(t.Context(), name)
			require.NoError(t, err)
			config := stream.CachedInfo().Config
			change(&config)
			_, err = js.UpdateStream(t.Context(), config)
			require.NoError(t, err)
		}
		edit(ledger.Stream, func(config *jetstream.StreamConfig) { config.MaxAge = time.Hour })
		checks, _ := s.doctor(t)
		requireCheck(t, checks["nats_streams"], consoleapi.CheckFailed, "KV_REFUNDS can drop acknowledged events: it has a maximum age")

		edit(events.FactsStream, func(config *jetstream.StreamConfig) { config.Discard = jetstream.DiscardOld })
		checks, _ = s.doctor(t)
		requireCheck(t, checks["clickhouse_fsync"], consoleapi.CheckFailed, "ALTER TABLE tallyhook_store.receipts MODIFY SETTING")
		requireCheck(t, checks["clickhouse_schema"], consoleapi.CheckFailed, "tallyhook migrate")
		requireCheck(t, checks["nats_streams"], consoleapi.CheckFailed, "FACTS can drop acknowledged events")
	})

	t.Run("NATS is down", func(t *testing.T) {
		other := teststack.NATS(t)
		console := s.withConsole(t, harness.Settings{"TALLYHOOK_NATS_URL": other.URL()})
		other.Close()
		result := console.CLI(t, "status", "--format", "json")
		assert.Equal(t, 1, result.ExitCode)
		assert.Contains(t, result.Stderr, "NATS")
		assert.Contains(t, result.Stdout, `"stored":1,"pending":0,"ignored":0,"dead":0,"backlog_batches":null,"oldest_wait_seconds":null}`)
		checks, _ := console.doctor(t)
		requireCheck(t, checks["nats"], consoleapi.CheckFailed, "TALLYHOOK_NATS_URL")
		requireCheck(t, checks["clickhouse"], consoleapi.CheckOK, "version")
		requireRefused(t, console.CLI(t, "replay", "--all"), "NATS")
	})

	t.Run("ClickHouse is down", func(t *testing.T) {
		require.NoError(t, s.store.Server.Close())
		s.sendReceipt(t, simulator.SampleOrder("first", "5", "USD"))
		s.awaitMetrics(t, `tallyhook_server_up{server="clickhouse"} 0`, `tallyhook_queue_batches{source="receipt",stream="FACTS"} 1`,
			`tallyhook_queue_batches{source="receipt",stream="INBOX"} 0`)
		result := s.CLI(t, "status")
		assert.Equal(t, 1, result.ExitCode)
		assert.Contains(t, result.Stderr, "ClickHouse")
		assert.Regexp(t, `(?m)^receipt +\? +\? +\? +\? +\? +1 +\w+s$`, result.Stdout)
		checks, _ := s.doctor(t)
		requireCheck(t, checks["clickhouse"], consoleapi.CheckFailed, "TALLYHOOK_CLICKHOUSE_URL")
		requireCheck(t, checks["clickhouse_schema"], consoleapi.CheckUnknown, "")
		s.awaitMetrics(t, `tallyhook_trouble{check="clickhouse"} 1`, `tallyhook_trouble{check="nats"} 0`)
		assert.Contains(t, s.CLI(t, "status").Stderr, "TROUBLE (clickhouse)")
	})

	t.Run("the console is down", func(t *testing.T) {
		s.Kill()
		requireRefused(t, s.CLI(t, "doctor"), "Start `tallyhook run`, or set TALLYHOOK_CONSOLE_URL")
	})
}
