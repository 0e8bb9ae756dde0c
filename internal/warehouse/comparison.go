package warehouse

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// A Comparison puts the rows that the payloads give into scratch tables, and has the server compare them with
// the stored rows. Each row is reduced to a hash of its key, its version and a hash of its values. So it needs
// to know nothing of a table but what the server says of it, and it holds no rows in our memory.

const (
	snapshotTable = StoreDatabase + "." + scratchPrefix + "snapshot"
	verdictsTable = StoreDatabase + "." + scratchPrefix + "verdicts"
	lossesTable   = StoreDatabase + ".accepted_losses"
	// Scratch tables need not survive a crash, and are read once, so their parts are merged many at a time.
	scratchSettings = " SETTINGS fsync_after_insert = 0, fsync_part_directory = 0, min_rows_to_fsync_after_merge = 0, merge_selector_base = 50"
)

// Comparison compares the tables of facts, and the deliveries, with records. Use it during BeginUpkeep.
type Comparison struct {
	warehouse *Warehouse
	tables    []*comparedTable
	// round counts the calls of Recheck. The verdicts of round 0 are on the snapshot.
	round int
	// behind are the tables that had a missing or different row in the last round.
	behind []string
}

type comparedTable struct {
	Table
	rows table
	// create makes the scratch table, when the first row needs it.
	create     sync.Once
	createErr  error
	hasDerived bool
}

// comparedTables leaves out the actions, which come from no payload.
func comparedTables() []table {
	return append(slices.DeleteFunc(slices.Clone(factTables), func(t table) bool { return t.name == PayloadsTable || t.name == actionTable.name }), deliveryTable)
}

// BeginComparison takes a snapshot of the rows that must each have a payload. Those are the deliveries
// of the period that have not expired, and the facts if the period has no bounds.
func (w *Warehouse) BeginComparison(ctx context.Context, period Period, expiredBefore time.Time) (*Comparison, error) {
	tables, err := w.Tables(ctx)
	if err != nil {
		return nil, err
	}
	c := &Comparison{warehouse: w}
	statements := []string{
		"CREATE TABLE " + snapshotTable + " (table_name LowCardinality(String), key_hash UInt64, row_version UInt128, row_hash UInt64) ENGINE = MergeTree ORDER BY table_name" + scratchSettings,
		"CREATE TABLE " + verdictsTable + " (round UInt8, table_name LowCardinality(String), verdict LowCardinality(String), key_hash UInt64) ENGINE = MergeTree ORDER BY (round, table_name)" + scratchSettings,
	}
	for _, rows := range comparedTables() {
		at := slices.IndexFunc(tables, func(t Table) bool { return t.Name == rows.name })
		if at < 0 {
			return nil, fmt.Errorf("ClickHouse has no table %s.%s", StoreDatabase, rows.name)
		}
		t := &comparedTable{Table: tables[at], rows: rows}
		c.tables = append(c.tables, t)
		snapshot := fmt.Sprintf("INSERT INTO %s SELECT '%s', %s FROM %s WHERE %s", snapshotTable, t.Name, t.digest(), t.current(), t.scope())
		if t.Name == DeliveriesTable {
			statements = append(statements, snapshot+" AND "+period.condition()+" AND "+Period{Since: expiredBefore}.condition())
		} else if period.IsAll() && t.Rows > 0 {
			statements = append(statements, snapshot)
		}
	}
	for _, statement := range statements {
		if err := w.conn.Exec(ctx, w.forServer(statement)); err != nil {
			return nil, fmt.Errorf("take a snapshot of the tables: %w", err)
		}
	}
	return c, nil
}

// Close drops the scratch tables, even if the context has ended. BeginUpkeep drops any that it leaves.
func (c *Comparison) Close(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
	defer cancel()
	_ = c.warehouse.dropScratchTables(ctx)
}

// Add takes records that were derived from payloads. It is safe for concurrent use.
func (c *Comparison) Add(ctx context.Context, records []events.Record) error {
	for _, t := range c.tables {
		if !t.rows.hasAny(records) {
			continue
		}
		t.create.Do(func() {
			t.createErr, t.hasDerived = c.warehouse.conn.Exec(ctx, c.warehouse.forServer(t.scratchDefinition())), true
		})
		if t.createErr != nil {
			return fmt.Errorf("create a scratch table: %w", t.createErr)
		}
		scratch := t.rows
		scratch.name = t.scratchName()
		if err := c.warehouse.insertInto(ctx, scratch, records); err != nil {
			return err
		}
	}
	return nil
}

func (t table) hasAny(records []events.Record) bool {
	for i := range records {
		if t.has(&records[i]) {
			return true
		}
	}
	return false
}

func (w *Warehouse) insertInto(ctx context.Context, into table, records []events.Record) error {
	return patiently(ctx, func() error {
		insert := tableInsert{table: into}
		defer insert.abandon()
		if err := insert.append(ctx, w, records); err != nil {
			return err
		}
		return w.commit(&insert)
	})
}

func (t *comparedTable) scratchName() string { return scratchPrefix + "of_" + t.Name }

func (t *comparedTable) scratchPath() string { return StoreDatabase + "." + t.scratchName() }

// scratchDefinition keeps every row, as the stored one may equal any of several that have the same version.
func (t *comparedTable) scratchDefinition() string {
	columns := make([]string, len(t.Columns))
	for i, column := range t.Columns {
		columns[i] = strings.Join([]string{"`" + column.Name + "`", column.Type, column.DefaultKind, column.DefaultExpression}, " ")
	}
	return "CREATE TABLE " + t.scratchPath() + " (" + strings.Join(columns, ", ") + ") ENGINE = MergeTree ORDER BY tuple()" + scratchSettings
}

// scope is the condition that the compared rows meet, on both sides.
func (t *comparedTable) scope() string {
	if t.Name != paymentTable.name {
		return "true"
	}
	// That the API does not know a payment follows from a 404, which is no payload. The first release
	// kept one answer for each status, under another key, and that row stands for all such answers.
	return `event_key != 'api:not_found' AND NOT (event = '' AND (transaction_id, status) IN (
		SELECT transaction_id, status FROM ` + t.path() + ` WHERE event_key = concat('api:', status)))`
}

// isCommentary reports whether a column is left out of the comparison, because rows of an earlier release differ in it and are still right.
func isCommentary(column string) bool {
	return column == "problem" || strings.HasPrefix(column, "document_")
}

func (t *comparedTable) keyHash() string { return "sipHash64(tuple(" + t.sortingKey + "))" }

// rowVersion is a number. Of a delivery, the payloads show only whether it should be stored by now.
func (t *comparedTable) rowVersion() string {
	switch {
	case t.Name == DeliveriesTable:
		return "toUInt128(state = 'stored')"
	case t.version == "":
		return "toUInt128(0)"
	case strings.HasPrefix(t.typeOf(t.version), "DateTime64"):
		return "toUInt128(toUnixTimestamp64Micro(" + t.version + "))"
	}
	return "toUInt128(" + t.version + ")"
}

// digest selects key_hash, row_version and row_hash.
func (t *comparedTable) digest() string {
	values := []string{t.sortingKey, t.rowVersion()}
	for name := range strings.SplitSeq(t.rows.columns, ",") {
		switch name = strings.TrimSpace(name); {
		case t.Name == DeliveriesTable, isCommentary(name):
		case strings.HasPrefix(t.typeOf(name), "Map("):
			values = append(values, "mapSort("+name+")")
		case strings.Contains(t.typeOf(name), "Nullable("):
			// A hash of NULL is NULL, or depends on the server's version.
			values = append(values, "ifNull(toString("+name+"), 'NULL')")
		default:
			values = append(values, name)
		}
	}
	return fmt.Sprintf("%s AS key_hash, %s AS row_version, sipHash64(%s) AS row_hash", t.keyHash(), t.rowVersion(), strings.Join(values, ", "))
}
