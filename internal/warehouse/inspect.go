package warehouse

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"time"
)

// ServerVersion asks the server.
func (w *Warehouse) ServerVersion(ctx context.Context) (version string, err error) {
	if err := w.conn.QueryRow(ctx, "SELECT version()").Scan(&version); err != nil {
		return "", fmt.Errorf("reach ClickHouse: %w", err)
	}
	return version, nil
}

// SyncSettings must each be 1 for an insert, and the merges after it, to survive a loss of power.
var SyncSettings = []string{"fsync_after_insert", "fsync_part_directory", "min_rows_to_fsync_after_merge"}

var tableSetting = regexp.MustCompile(`(\w+) = '?(\w+)`)

// UnsyncedTables counts the tables of facts, and names those on which one of the SyncSettings is off.
func (w *Warehouse) UnsyncedTables(ctx context.Context) (unsynced []string, total int, err error) {
	var defaults, tables []struct {
		Name  string `ch:"name"`
		Value string `ch:"value"`
	}
	err = errors.Join(
		w.conn.Select(ctx, &defaults, "SELECT name, value FROM system.merge_tree_settings WHERE has($1, name)", SyncSettings),
		w.conn.Select(ctx, &tables, `SELECT name, extract(engine_full, ' SETTINGS (.*)') AS value FROM system.tables
			WHERE database = $1 AND engine LIKE '%ReplacingMergeTree' ORDER BY name`, StoreDatabase))
	if err != nil {
		return nil, 0, fmt.Errorf("read the tables' settings: %w", err)
	}
	for _, table := range tables {
		effective := map[string]string{}
		for _, setting := range defaults {
			effective[setting.Name] = setting.Value
		}
		for _, setting := range tableSetting.FindAllStringSubmatch(table.Value, -1) {
			effective[setting[1]] = setting[2]
		}
		if slices.ContainsFunc(SyncSettings, func(name string) bool { return effective[name] != "1" && effective[name] != "true" }) {
			unsynced = append(unsynced, table.Name)
		}
	}
	return unsynced, len(tables), nil
}

// ReaderRights say what the user behind a Reader can do.
type ReaderRights struct {
	User string
	// Borrowed is set for a RestrictedReader, which is the writer.
	Borrowed      bool
	ReadsPayloads bool
	// ReadOnly says that the user's grants or profile keep it from changing facts and views.
	ReadOnly bool
}

// Rights finds them by trying, and fails if the user cannot read the views.
func (r *Reader) Rights(ctx context.Context) (ReaderRights, error) {
	const timeLimit = 10 * time.Second
	var user Rows[ReaderRights]
	err := r.Run(ctx, Query{TimeLimit: timeLimit, SQL: `SELECT currentUser() AS User, count() AS rows
		FROM (SELECT source FROM deliveries LIMIT 0)`}, &user)
	if err != nil {
		return ReaderRights{}, fmt.Errorf("read the views: %w", err)
	}
	rights := user.All[0]
	rights.Borrowed = r.borrowed

	const codeAccessDenied = 497
	err = r.Run(ctx, Query{TimeLimit: timeLimit, SQL: "SELECT body FROM " + payloadsTable + " LIMIT 0"}, &Rows[struct{}]{})
	if err != nil && !hasCode(err, codeAccessDenied) {
		return ReaderRights{}, fmt.Errorf("try the raw payloads: %w", err)
	}
	rights.ReadsPayloads = err == nil

	// Without the settings of r, as a BI tool would sign in.
	plain := &Reader{options: r.options}
	rights.ReadOnly = true
	for _, grant := range []string{"INSERT ON " + deliveriesTable, "ALTER DELETE ON " + deliveriesTable, "DROP VIEW ON " + Database + ".deliveries"} {
		var granted Rows[struct{ Result int }]
		if err := plain.Run(ctx, Query{TimeLimit: timeLimit, SQL: "CHECK GRANT " + grant}, &granted); err != nil {
			return ReaderRights{}, fmt.Errorf("check the grants: %w", err)
		}
		rights.ReadOnly = rights.ReadOnly && granted.All[0].Result == 0
	}
	return rights, nil
}
