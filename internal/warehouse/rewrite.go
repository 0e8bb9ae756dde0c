package warehouse

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// A row is changed by inserting it again: of equal versions, the later insert counts. Unlike a
// mutation, that leaves no statement on disk, and materialized views see it. Purge removes the old row.

// TextRow is the text of one row, which an edit may change. Columns of the sorting key cannot change, and are only in Keys.
type TextRow struct {
	Keys, Texts map[string]*string
	Lists       map[string]*[]string
}

// Text is empty if the row has no such column.
func (r TextRow) Text(column string) string {
	for _, columns := range []map[string]*string{r.Texts, r.Keys} {
		if text := columns[column]; text != nil {
			return *text
		}
	}
	return ""
}

// RewriteRows gives edit every row that counts, stores those that it says it changed, and counts them.
func (w *Warehouse) RewriteRows(ctx context.Context, table Table, dryRun bool, edit func(TextRow) (changed bool)) (uint64, error) {
	columns := quoted(table.StoredColumns())
	changed, err := w.editRows(ctx, table, columns, edit)
	if err != nil {
		return 0, fmt.Errorf("read the table %s: %w", table.Name, err)
	}
	if dryRun || len(changed) == 0 {
		return uint64(len(changed)), nil
	}
	return uint64(len(changed)), w.InsertRows(ctx, table.Name, columns, changed)
}

// editRows works by reflection, as a table can have any columns.
func (w *Warehouse) editRows(ctx context.Context, table Table, columns string, edit func(TextRow) bool) (changed [][]any, _ error) {
	rows, err := w.conn.Query(ctx, "SELECT "+columns+" FROM "+table.current()+narrowBlocks)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	row := TextRow{Keys: map[string]*string{}, Texts: map[string]*string{}, Lists: map[string]*[]string{}}
	keys := strings.Split(table.sortingKey, ", ")
	var targets []any
	for _, column := range rows.ColumnTypes() {
		targets = append(targets, newTarget(column))
		switch target := targets[len(targets)-1].(type) {
		case *[]string:
			row.Lists[column.Name()] = target
		case *string:
			if slices.Contains(keys, column.Name()) {
				row.Keys[column.Name()] = target
			} else {
				row.Texts[column.Name()] = target
			}
		}
	}
	for rows.Next() {
		for _, target := range targets {
			reflect.ValueOf(target).Elem().SetZero()
		}
		if err := rows.Scan(targets...); err != nil {
			return nil, err
		}
		if edit(row) {
			values := make([]any, len(targets))
			for i, target := range targets {
				values[i] = reflect.ValueOf(target).Elem().Interface()
			}
			changed = append(changed, values)
		}
	}
	return changed, rows.Err()
}

// ReplacePayloads stores the records' facts, and then their payloads in place of those with the same keys. The deliveries stay as they are.
func (w *Warehouse) ReplacePayloads(ctx context.Context, records []events.Record) error {
	for _, into := range append(comparedTables(), payloadTable) {
		if into.name == DeliveriesTable {
			continue
		}
		if err := w.insertInto(ctx, into, records); err != nil {
			return err
		}
	}
	return nil
}

// MonthOfPayload names the partition of a payload.
func MonthOfPayload(receivedAt events.Instant) string { return receivedAt.Time().Format("200601") }

// Purge merges a table, or the given partitions of it, so that no replaced row is left in it.
func (w *Warehouse) Purge(ctx context.Context, table string, partitions ...string) (err error) {
	statement := "OPTIMIZE TABLE " + StoreDatabase + "." + table
	const final = " FINAL SETTINGS alter_sync = 2"
	if len(partitions) == 0 {
		err = w.conn.Exec(ctx, statement+final)
	}
	for _, partition := range partitions {
		err = errors.Join(err, w.conn.Exec(ctx, statement+" PARTITION ID $1"+final, partition))
	}
	if err != nil {
		return fmt.Errorf("merge the table %s: %w", table, err)
	}
	return nil
}

// DeleteOldParts has the server delete the files of the parts that merges have replaced so far, which it would keep for minutes.
// It reports false if some are still there after a while, as they are while a query reads them.
func (w *Warehouse) DeleteOldParts(ctx context.Context) (deleted bool, err error) {
	const oldPartsSQL = "SELECT concat(table, ' ', name) FROM system.parts WHERE database = $1 AND NOT active AND NOT startsWith(table, '.')"
	old, err := w.texts(ctx, oldPartsSQL, StoreDatabase)
	if err != nil {
		return false, fmt.Errorf("list the replaced parts: %w", err)
	}
	onEach := func(ctx context.Context, tables []string, statement string) (err error) {
		for _, table := range tables {
			err = errors.Join(err, w.conn.Exec(ctx, fmt.Sprintf(statement, StoreDatabase+"."+table)))
		}
		return err
	}
	tables := tablesOfParts(old)
	// A merged part is synced before it replaces others, so keeping those protects nothing.
	defer func() {
		err = errors.Join(err, onEach(context.WithoutCancel(ctx), tables, "ALTER TABLE %s RESET SETTING old_parts_lifetime"))
	}()
	if err := onEach(ctx, tables, "ALTER TABLE %s MODIFY SETTING old_parts_lifetime = 0"); err != nil {
		return false, err
	}
	const tries, interval = 120, 250 * time.Millisecond
	for try := 0; len(old) > 0 && try < tries; try++ {
		// Starting the cleanup wakes it. A server that lacks the statement cleans up by itself.
		_ = onEach(ctx, tablesOfParts(old), "SYSTEM STOP CLEANUP %s")
		_ = onEach(context.WithoutCancel(ctx), tablesOfParts(old), "SYSTEM START CLEANUP %s")
		if err := pause.For(ctx, interval); err != nil {
			return false, err
		}
		now, err := w.texts(ctx, oldPartsSQL, StoreDatabase)
		if err != nil {
			return false, fmt.Errorf("list the replaced parts: %w", err)
		}
		old = slices.DeleteFunc(old, func(part string) bool { return !slices.Contains(now, part) })
	}
	return len(old) == 0, nil
}

func tablesOfParts(parts []string) (tables []string) {
	for _, part := range parts {
		if table, _, _ := strings.Cut(part, " "); !slices.Contains(tables, table) {
			tables = append(tables, table)
		}
	}
	return tables
}
