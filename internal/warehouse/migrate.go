package warehouse

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/pressly/goose/v3"

	"github.com/tallyhook/tallyhook/internal/pause"
)

//go:embed migrations/*.sql
var migrationFiles embed.FS

const (
	versionTable = StoreDatabase + ".migrations"
	lockQueryID  = "tallyhook-migration-lock"
	// codeSameQueryID is QUERY_WITH_SAME_ID_IS_ALREADY_RUNNING.
	codeSameQueryID = 216
)

// Migrate brings the schema up to date and returns its version. Replicas may call it together.
func (w *Warehouse) Migrate(ctx context.Context) (version int64, err error) {
	ctx, unlock, err := w.lock(ctx, lockQueryID)
	if err != nil {
		return 0, fmt.Errorf("take the migration lock: %w", err)
	}
	defer unlock()

	for _, database := range []string{Database, StoreDatabase} {
		if err := w.conn.Exec(ctx, "CREATE DATABASE IF NOT EXISTS "+database); err != nil {
			return 0, fmt.Errorf("create the database %s: %w", database, err)
		}
	}
	// Goose creates its table and the first row in two steps, and cannot start if it was stopped between them.
	for _, statement := range []string{
		"CREATE TABLE IF NOT EXISTS " + versionTable + ` (version_id Int64, is_applied UInt8, tstamp DateTime DEFAULT now())
			ENGINE = MergeTree ORDER BY version_id SETTINGS fsync_after_insert = 1, fsync_part_directory = 1`,
		"INSERT INTO " + versionTable + " (version_id, is_applied) SELECT 0, 1 WHERE (SELECT count() FROM " + versionTable + ") = 0",
	} {
		if err := w.conn.Exec(ctx, statement); err != nil {
			return 0, fmt.Errorf("create %s: %w", versionTable, err)
		}
	}
	migrations, err := w.migrations()
	if err != nil {
		return 0, err
	}
	defer migrations.Close()
	if _, err := migrations.Up(ctx); err != nil {
		return 0, fmt.Errorf("migrate: %w", err)
	}
	if err := w.finishViews(ctx); err != nil {
		return 0, err
	}
	return migrations.GetDBVersion(ctx)
}

// SchemaVersions returns the version that the server has and the one that this release needs.
func (w *Warehouse) SchemaVersions(ctx context.Context) (have, want int64, err error) {
	migrations, err := w.migrations()
	if err != nil {
		return 0, 0, err
	}
	defer migrations.Close()
	sources := migrations.ListSources()
	want = sources[len(sources)-1].Version

	var exists uint8
	if err := w.conn.QueryRow(ctx, "EXISTS TABLE "+versionTable).Scan(&exists); err != nil || exists == 0 {
		return 0, want, err
	}
	err = w.conn.QueryRow(ctx, "SELECT max(version_id) FROM "+versionTable).Scan(&have)
	return have, want, err
}

func (w *Warehouse) migrations() (*goose.Provider, error) {
	options, err := w.options.parse("", clickhouse.Settings{"async_insert": 0})
	if err != nil {
		return nil, err
	}
	// database/sql keeps the pool here, and the driver refuses these.
	options.MaxOpenConns, options.MaxIdleConns = 0, 0
	files, err := fs.Sub(migrationFiles, "migrations")
	if err != nil {
		return nil, err
	}
	return goose.NewProvider(goose.DialectClickHouse, clickhouse.OpenDB(options), files,
		goose.WithTableName(versionTable), goose.WithDisableGlobalRegistry(true), goose.WithIsolateDDL(true))
}

// lock keeps an endless query running under a fixed id. A server runs only one
// query of an id, and ends it when its client is gone, so a crash leaves no
// stale lock. The returned context ends if the lock is lost.
func (w *Warehouse) lock(parent context.Context, queryID string) (context.Context, func(), error) {
	ctx, cancel := context.WithCancel(parent)
	query := clickhouse.Context(ctx, clickhouse.WithQueryID(queryID), clickhouse.WithSettings(clickhouse.Settings{
		"max_block_size": 1, "max_execution_time": 0, "replace_running_query": 0,
	}))
	for {
		rows, err := w.conn.Query(query, "SELECT number, sleepEachRow(0.02) FROM system.numbers")
		if err == nil {
			released := make(chan struct{})
			go func() {
				defer close(released)
				defer cancel()
				_ = rows.Close() // This reads the query to its end.
			}()
			return ctx, func() { cancel(); <-released }, nil
		}
		if refusal, ok := errors.AsType[*clickhouse.Exception](err); ok && refusal.Code == codeSameQueryID {
			err = pause.For(ctx, 100*time.Millisecond)
		}
		if err != nil {
			cancel()
			return nil, nil, err
		}
	}
}
