package warehouse

import (
	"context"
	"errors"
	"fmt"
	"time"
)

const (
	upkeepQueryID = "tallyhook-upkeep-lock"
	// upkeepTimeLimit is a deadline because the driver ends a query that has none after five minutes.
	upkeepTimeLimit = 48 * time.Hour
)

// BeginUpkeep waits until no audit, backup, restore, erasure or expiry runs on any console. The work must
// use the returned context, which ends if the turn is lost, and then call end.
func (w *Warehouse) BeginUpkeep(parent context.Context) (ctx context.Context, end func(), err error) {
	limited, cancel := context.WithTimeout(parent, upkeepTimeLimit)
	ctx, unlock, err := w.lock(limited, upkeepQueryID)
	if err != nil {
		cancel()
		return nil, nil, fmt.Errorf("reach ClickHouse: %w", err)
	}
	end = func() { unlock(); cancel() }
	// An audit that was killed has left its tables behind.
	if err := w.dropScratchTables(ctx); err != nil {
		end()
		return nil, nil, err
	}
	return ctx, end, nil
}

// ExplainUpkeep names the cause of an error that only says that the context of BeginUpkeep has ended.
func ExplainUpkeep(parent context.Context, err error) error {
	if errors.Is(err, context.Canceled) && parent.Err() == nil {
		return errors.New("the connection to ClickHouse was lost")
	}
	return err
}

// RequireCurrentSchema refuses a schema that is not the one of this release.
func (w *Warehouse) RequireCurrentSchema(ctx context.Context) (version int64, err error) {
	have, want, err := w.SchemaVersions(ctx)
	if err == nil && have != want {
		err = fmt.Errorf("the schema has version %d, and this console needs %d; start the sink, and give every role the same release", have, want)
	}
	return have, err
}

func (w *Warehouse) dropScratchTables(ctx context.Context) error {
	names, err := w.texts(ctx, "SELECT name FROM system.tables WHERE database = $1 AND startsWith(name, $2)", StoreDatabase, scratchPrefix)
	for _, name := range names {
		err = errors.Join(err, w.conn.Exec(ctx, "DROP TABLE IF EXISTS "+StoreDatabase+"."+name+" SYNC SETTINGS max_table_size_to_drop = 0"))
	}
	if err != nil {
		return fmt.Errorf("drop the scratch tables: %w", err)
	}
	return nil
}

// texts runs a query of one String column.
func (w *Warehouse) texts(ctx context.Context, sql string, args ...any) (values []string, _ error) {
	rows, err := w.conn.Query(ctx, sql, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var value string
		if err := rows.Scan(&value); err != nil {
			return nil, err
		}
		values = append(values, value)
	}
	return values, rows.Err()
}

// InsertRows is for the small tables that are not filled from records.
func (w *Warehouse) InsertRows(ctx context.Context, name, columns string, rows [][]any) error {
	return patiently(ctx, func() (err error) {
		insert := tableInsert{table: table{name: name, columns: columns}}
		defer insert.abandon()
		if insert.batch, err = w.prepare(ctx, &insert.table); err != nil {
			return insert.explain(err)
		}
		for _, row := range rows {
			if err := insert.batch.Append(row...); err != nil {
				return insert.explain(err)
			}
		}
		return w.commit(&insert)
	})
}
