package warehouse_test

import (
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

func TestReplicasMigrateTogetherAndEachStepRunsOnce(t *testing.T) {
	t.Parallel()
	options := warehouse.Options{URL: teststack.ClickHouse(t).WriterURL(), Logger: teststack.Logger(t)}
	open := func() *warehouse.Warehouse {
		replica, err := warehouse.Open(t.Context(), options)
		require.NoError(t, err)
		t.Cleanup(func() { assert.NoError(t, replica.Close()) })
		return replica
	}
	store := open()
	have, want, err := store.SchemaVersions(t.Context())
	require.NoError(t, err)
	require.Zero(t, have)

	var group errgroup.Group
	for range 5 {
		replica := open()
		group.Go(func() error {
			version, err := replica.Migrate(t.Context())
			assert.Equal(t, want, version)
			return err
		})
	}
	require.NoError(t, group.Wait())
	var recorded uint64
	require.NoError(t, store.Conn().QueryRow(t.Context(), "SELECT count() FROM tallyhook_store.migrations WHERE version_id > 0").Scan(&recorded))
	files, err := os.ReadDir("migrations")
	require.NoError(t, err)
	assert.Len(t, files, int(recorded))

	// As after a crash before anything was recorded: every statement runs again.
	require.NoError(t, store.Conn().Exec(t.Context(), "TRUNCATE TABLE tallyhook_store.migrations"))
	version, err := store.Migrate(t.Context())
	require.NoError(t, err)
	assert.Equal(t, want, version)
}

func TestOnlyTheNativeProtocolIsTaken(t *testing.T) {
	for url, want := range map[string]string{
		"http://user:hunter2@127.0.0.1:1":          "native protocol",
		"clickhouse://user:hunter2@127.0.0.1:port": "not of the form",
	} {
		_, err := warehouse.Open(t.Context(), warehouse.Options{URL: url})
		require.ErrorContains(t, err, want)
		assert.NotContains(t, err.Error(), "hunter2")
	}
}

func TestTheSchemaKeepsItsRules(t *testing.T) {
	t.Parallel()
	store := teststack.Warehouse(t)
	for rule, offenders := range map[string]string{
		"every column of a view has a comment": `SELECT table || '.' || name FROM system.columns WHERE database = 'tallyhook' AND comment = ''`,
		"every time is in UTC milliseconds": `SELECT table || '.' || name FROM system.columns
			WHERE database = 'tallyhook' AND type LIKE '%Date%' AND type NOT LIKE '%DateTime64(3, ''UTC'')%'`,
		"no column is a float":         `SELECT table || '.' || name FROM system.columns WHERE database LIKE 'tallyhook%' AND type LIKE '%Float%'`,
		"readers see only plain views": `SELECT name FROM system.tables WHERE database = 'tallyhook' AND engine != 'View'`,
		"every table fsyncs, on any server": `SELECT name FROM system.tables WHERE database = 'tallyhook_store' AND engine NOT LIKE '%View'
			AND NOT (engine_full LIKE '%fsync_after_insert = 1%' AND engine_full LIKE '%fsync_part_directory = 1%')`,
	} {
		var names []string
		require.NoError(t, store.Conn().QueryRow(t.Context(), "SELECT groupArray(*) FROM ("+offenders+")").Scan(&names))
		assert.Empty(t, names, rule)
	}
	assert.Equal(t, []string{"receipts"}, store.SQL().Rows(t, "SHOW TABLES LIKE 'receipts'"))
}

// With the driver's own limit, the first settling of 3 million orders loses its lock after five minutes.
func TestALockOrAStatementMayLastForHours(t *testing.T) {
	limit, err := warehouse.Options{URL: "clickhouse://127.0.0.1:9000"}.ReadTimeout()
	require.NoError(t, err)
	assert.Greater(t, limit, 24*time.Hour)
	limit, err = warehouse.Options{URL: "clickhouse://127.0.0.1:9000?read_timeout=1m"}.ReadTimeout()
	require.NoError(t, err)
	assert.Equal(t, time.Minute, limit)
}
