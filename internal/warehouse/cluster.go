package warehouse

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"testing/fstest"

	"github.com/ClickHouse/clickhouse-go/v2"
)

// On a cluster, both databases have the engine Replicated, which takes each DDL statement to every replica. ClickHouse
// Cloud does that, and replicates every table, by itself. docs/clickhouse-cluster.md has the reasons for these settings.

// writerSettings apply to every statement of the writer. A single server ignores those about replicas.
func (o Options) writerSettings() clickhouse.Settings {
	// An insert must be on disk when it returns, and a replica that lacks one must refuse to answer.
	settings := clickhouse.Settings{
		"async_insert": 0, "select_sequential_consistency": 1,
		// With the default, the server would outwait the sink, whose log would then not name the cause.
		"insert_keeper_max_retries": 3,
	}
	if o.Cluster != "" {
		// A replica can tell that it is behind only if the inserts into a table take turns.
		settings["insert_quorum"], settings["insert_quorum_parallel"] = "auto", 0
		settings["insert_quorum_timeout"], settings["distributed_ddl_output_mode"] = quorumTimeoutMillis, "none_only_active"
	}
	return settings
}

// quorumTimeoutMillis is within the time that the sink gives an insert.
const quorumTimeoutMillis = 20_000

var localEngine = regexp.MustCompile(`\bENGINE = ((?:Replacing)?MergeTree)\b`)

// forServer gives the tables in a text of SQL the engines that this server needs.
func (w *Warehouse) forServer(sql string) string {
	if w.options.Cluster == "" {
		return sql
	}
	return localEngine.ReplaceAllString(sql, "ENGINE = Replicated$1")
}

// migrationsForServer returns the migration files as forServer rewrites them.
func (w *Warehouse) migrationsForServer() (fs.FS, error) {
	entries, err := migrationFiles.ReadDir("migrations")
	files := fstest.MapFS{}
	for _, entry := range entries {
		text, readErr := migrationFiles.ReadFile("migrations/" + entry.Name())
		files[entry.Name()], err = &fstest.MapFile{Data: []byte(w.forServer(string(text)))}, errors.Join(err, readErr)
	}
	return files, err
}

// isShared reports whether two statements can reach different servers with the same tables.
func (w *Warehouse) isShared() bool { return w.options.Cluster != "" || w.inCloud }

// checkTopology refuses a setting that does not fit the server, as inserts would then lack their quorum or their copies.
func (w *Warehouse) checkTopology(ctx context.Context) error {
	var engine string
	err := w.conn.QueryRow(ctx, `SELECT toBool(getSetting('cloud_mode')), anyIf(engine, name = $1) FROM system.databases`, StoreDatabase).Scan(&w.inCloud, &engine)
	switch onCluster := w.options.Cluster != ""; {
	case err != nil:
		return err
	case w.inCloud && onCluster:
		return errors.New("this is ClickHouse Cloud, which replicates by itself; remove TALLYHOOK_CLICKHOUSE_CLUSTER")
	case w.inCloud || engine == "" || onCluster == (engine == "Replicated"):
		return nil
	case onCluster:
		return errors.New("TALLYHOOK_CLICKHOUSE_CLUSTER is set, but the database " + StoreDatabase + " is not replicated; " +
			"to move to a cluster, run `tallyhook backup`, and `tallyhook restore` on servers without the databases")
	}
	return errors.New("the database " + StoreDatabase + " is replicated; set TALLYHOOK_CLICKHOUSE_CLUSTER for every role")
}

// createDatabases is safe to repeat. On a cluster, it also gives the databases to a replica that was added.
func (w *Warehouse) createDatabases(ctx context.Context) error {
	for _, database := range []string{Database, StoreDatabase} {
		statement, settings := "CREATE DATABASE IF NOT EXISTS "+database, clickhouse.Settings{}
		if w.options.Cluster != "" {
			// All servers are one shard, since the views need every row in one place.
			statement += fmt.Sprintf(" ON CLUSTER `%s` ENGINE = Replicated('/clickhouse/databases/%s', 'all', '{replica}')", w.options.Cluster, database)
			// A server that is down gets the statement when it is back.
			settings["distributed_ddl_task_timeout"], settings["distributed_ddl_output_mode"] = 10, "null_status_on_timeout"
		}
		if err := w.conn.Exec(clickhouse.Context(ctx, clickhouse.WithSettings(settings)), statement); err != nil {
			return fmt.Errorf("create the database %s: %w", database, err)
		}
	}
	return nil
}
