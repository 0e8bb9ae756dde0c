package warehouse

import (
	"context"
	"embed"
	"fmt"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/pressly/goose/v3"
)

//go:embed migrations/*.sql
var migrationFiles embed.FS

const (
	versionTable = StoreDatabase + ".migrations"
	lockQueryID  = "tallyhook-migration-lock"
)

// Migrate brings the schema up to date and returns its version. Replicas may call it together.
func (w *Warehouse) Migrate(ctx context.Context) (version int64, err error) {
	// The lock of a cluster is kept in one of the databases.
	if err := w.createDatabases(ctx); err != nil {
		return 0, err
	}
	ctx, unlock, err := w.lock(ctx, lockQueryID)
	if err != nil {
		return 0, fmt.Errorf("take the migration lock: %w", err)
	}
	defer unlock()

	// Goose creates its table and the first row in two steps, and cannot start if it was stopped between them.
	for _, statement := range []string{
		"CREATE TABLE IF NOT EXISTS " + versionTable + ` (version_id Int64, is_applied UInt8, tstamp DateTime DEFAULT now())
			ENGINE = MergeTree ORDER BY version_id SETTINGS fsync_after_insert = 1, fsync_part_directory = 1`,
		"INSERT INTO " + versionTable + " (version_id, is_applied) SELECT 0, 1 WHERE (SELECT count() FROM " + versionTable + ") = 0",
	} {
		if err := w.conn.Exec(ctx, w.forServer(statement)); err != nil {
			return 0, fmt.Errorf("create %s: %w", versionTable, err)
		}
	}
	migrations, err := w.migrations()
	if err != nil {
		return 0, err
	}
	defer migrations.Close()
	if err := w.applyPending(ctx, migrations); err != nil {
		return 0, fmt.Errorf("migrate: %w", err)
	}
	if err := w.finishViews(ctx); err != nil {
		return 0, err
	}
	return migrations.GetDBVersion(ctx)
}

// applyPending logs each step of an upgrade, which can take minutes. A new installation takes a moment, and logs nothing.
func (w *Warehouse) applyPending(ctx context.Context, migrations *goose.Provider) error {
	have, want, err := w.SchemaVersions(ctx)
	for version := have + 1; err == nil && version <= want; version++ {
		if have > 0 {
			w.options.Logger.Info("upgrading the tables; this can be interrupted", "step", version-have, "of", want-have)
		}
		err = patiently(ctx, func() error {
			_, err := migrations.UpTo(ctx, version)
			return err
		})
	}
	return err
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
	options, err := w.options.parse("", w.options.writerSettings())
	if err != nil {
		return nil, err
	}
	// database/sql keeps the pool here, and the driver refuses these.
	options.MaxOpenConns, options.MaxIdleConns = 0, 0
	files, err := w.migrationsForServer()
	if err != nil {
		return nil, err
	}
	return goose.NewProvider(goose.DialectClickHouse, clickhouse.OpenDB(options), files,
		goose.WithTableName(versionTable), goose.WithDisableGlobalRegistry(true), goose.WithIsolateDDL(true))
}
