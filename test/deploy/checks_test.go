package deploy_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/test/deploy/rig"
	"github.com/tallyhook/tallyhook/test/harness"
)

var roles = []string{"ingest", "enricher", "sink", "console"}

// assertKnownVariables asks the binary about each name. One without the prefix must serve some other purpose.
func assertKnownVariables(t *testing.T, variables map[string]string, usedOtherwise func(name string) bool) {
	t.Helper()
	settings := harness.Settings{}
	for name := range variables {
		if strings.HasPrefix(name, "TALLYHOOK_") {
			settings[name] = "any"
		} else {
			assert.True(t, usedOtherwise(name), "nothing reads %s", name)
		}
	}
	result := harness.Run(t, settings, "version")
	assert.Zero(t, result.ExitCode, result.Stderr)
}

// assertDurableNATS reads the settings in force from a running server.
func assertDurableNATS(t *testing.T, n *network, host string) {
	t.Helper()
	_, body := harness.Get(t, n.url(host, 8222)+"/varz")
	var state server.Varz
	require.NoError(t, json.Unmarshal([]byte(body), &state))
	assert.True(t, state.JetStream.Config.SyncAlways, "%s acknowledges before it syncs", host)
	assert.Equal(t, 32<<20, state.MaxPayload)
	assert.GreaterOrEqual(t, state.MaxPending, int64(4*state.MaxPayload))
	assert.True(t, strings.HasPrefix(state.JetStream.Config.StoreDir, n.folder), "the streams are not on a volume")
	_, err := nats.Connect(n.addresses[host] + ":4222")
	assert.ErrorIs(t, err, nats.ErrAuthorization)
}

// assertReadOnly signs in as a BI tool would.
func assertReadOnly(t *testing.T, readerURL string) {
	t.Helper()
	reader, err := warehouse.NewReader(warehouse.Options{URL: readerURL})
	require.NoError(t, err)
	sql := teststack.Store{Reader: reader}.SQL()
	assert.Equal(t, []string{"1"}, sql.Rows(t, "SELECT toInt8(count() > 0) FROM receipts"))
	assert.Equal(t, []string{"1"}, sql.Rows(t, "SELECT toInt8(count() > 0) FROM information_schema.columns WHERE table_name = 'receipts'"))
	for _, statement := range []string{
		"SELECT body FROM tallyhook_store.payloads", "TRUNCATE TABLE tallyhook_store.deliveries",
		"DROP VIEW receipts", "CREATE TABLE mine (a Int8) ENGINE = Memory", "SELECT query FROM system.processes",
	} {
		assert.ErrorContains(t, sql(t.Context(), statement, new(teststack.Lines)), "Not enough privileges", statement)
	}
}

// ownProviders have credentials that count as real.
func ownProviders(t *testing.T) *simulator.Simulator {
	t.Helper()
	providers, err := simulator.Start(simulator.Options{Credentials: rig.OwnCredentials})
	require.NoError(t, err)
	t.Cleanup(providers.Close)
	return providers
}

// pushWebhooks sends days of traffic, and waits until the views have the right totals.
func pushWebhooks(t *testing.T, providers *simulator.Simulator, publicURL string, console consoleapi.Client) {
	t.Helper()
	sender := providers.Sender(publicURL)
	defer sender.Close()
	scenario := simulator.NewScenario(simulator.ScenarioOptions{Seed: 6, Days: 5, OmitDisputeOutcomes: true})
	played, err := providers.Play(t.Context(), scenario, sender, simulator.PlayOptions{})
	require.NoError(t, err)
	require.Zero(t, played.Unacknowledged)
	rig.AwaitTotals(t, console, played.Expected)
}
