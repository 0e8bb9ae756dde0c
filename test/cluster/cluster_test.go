// Package cluster runs Tallyhook on a replicated ClickHouse, or a ClickHouse Cloud service, that the person who runs it names.
package cluster

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestTheDemoOnACluster(t *testing.T) {
	options := warehouse.Options{URL: os.Getenv("TEST_CLICKHOUSE_URL"), Cluster: os.Getenv("TEST_CLICKHOUSE_CLUSTER"), Logger: teststack.Logger(t)}
	require.NotEmpty(t, options.URL, "set TEST_CLICKHOUSE_URL, and TEST_CLICKHOUSE_CLUSTER unless it is ClickHouse Cloud")
	store, err := warehouse.Open(t.Context(), options)
	require.NoError(t, err)
	defer store.Close()
	version, _, err := store.SchemaVersions(t.Context())
	require.NoError(t, err)
	require.Zero(t, version, "these servers hold books, which the test will not touch; give it empty ones")

	settings := harness.Settings{"TALLYHOOK_CLICKHOUSE_URL": options.URL, "TALLYHOOK_POLL_INTERVAL": "0"}
	if options.Cluster != "" {
		settings["TALLYHOOK_CLICKHOUSE_CLUSTER"] = options.Cluster
	}
	migrations := []*harness.Process{harness.Start(t, settings, "migrate"), harness.Start(t, settings, "migrate")}
	for _, migration := range migrations {
		<-migration.Exited()
		require.Zero(t, migration.Stop(t), migration.Output())
	}

	// The demo compares the totals with what it sent after each of its steps.
	instance, _ := harness.StartPlayed(t, settings.With(harness.Settings{"TALLYHOOK_RETRY_MISSING_FOR": "3s"}))

	const spendSQL = "SELECT toString(groupArray((currency, total))) FROM (SELECT currency, sum(amount) AS total FROM tallyhook.spend GROUP BY ALL ORDER BY ALL)"
	hosts, err := store.OpenHosts()
	require.NoError(t, err)
	for _, host := range hosts {
		var spend string
		require.NoError(t, host.Conn().QueryRow(t.Context(), spendSQL).Scan(&spend), host.Address)
		assert.Equal(t, instance.Rows(t, spendSQL), []string{spend}, host.Address)
		require.NoError(t, host.Close())
	}

	person := instance.Rows(t, "SELECT email FROM receipts LIMIT 1")[0]
	for _, command := range [][]string{
		{"replay", "--all"}, {"audit"}, {"backup", filepath.Join(t.TempDir(), "archive")}, {"erase", "--email", person, "--yes"}, {"audit"}, {"doctor"},
	} {
		result := instance.CLI(t, command...)
		require.Zero(t, result.ExitCode, "%v: %s%s", command, result.Stdout, result.Stderr)
		t.Log(result.Stdout)
	}
}
