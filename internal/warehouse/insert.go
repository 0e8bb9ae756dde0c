package warehouse

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
	"github.com/ClickHouse/clickhouse-go/v2/lib/proto"
	"github.com/shopspring/decimal"
	"golang.org/x/sync/errgroup"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// table says how records become rows of one table.
type table struct {
	name    string
	columns string
	has     func(record *events.Record) bool
	add     func(batch driver.Batch, record *events.Record) error
	// size is set where rows are large or many enough to be worth sending ahead.
	size func(record *events.Record) int
	// leaveCopies has merges drop the copies within an insert. Doing so at once would copy every row.
	leaveCopies bool
}

var factTables = []table{
	payloadTable,
	receiptTable,
	receiptEventTable,
	voucherEventTable,
	voucherProgramTable,
	paymentTable,
	refundTable,
	statementCopyTable,
	statementImportTable,
	statementRemovalTable,
	actionTable,
	explanationTable,
	monthActionTable,
	journalEntryTable,
	closedAmountTable,
}

// RefusedError means that the rows themselves are at fault, so the same insert would fail again.
type RefusedError struct {
	Table string
	Cause error
}

func (e *RefusedError) Error() string {
	return "ClickHouse refused a row of " + e.Table + ": " + e.Cause.Error()
}

func (e *RefusedError) Unwrap() error { return e.Cause }

// rowFaults are the server's codes for a value that does not fit. Any other
// error is taken for the server's own trouble, and must not cost an event.
var rowFaults = []int32{
	6,   // CANNOT_PARSE_TEXT
	38,  // CANNOT_PARSE_DATE
	41,  // CANNOT_PARSE_DATETIME
	69,  // ARGUMENT_OUT_OF_BOUND
	72,  // CANNOT_PARSE_NUMBER
	128, // TOO_LARGE_ARRAY_SIZE
	131, // TOO_LARGE_STRING_SIZE
	153, // ILLEGAL_DIVISION
	321, // VALUE_IS_OUT_OF_RANGE_OF_DATA_TYPE
	349, // CANNOT_INSERT_NULL_IN_ORDINARY_COLUMN
	395, // FUNCTION_THROW_IF_VALUE_IS_NON_ZERO
	407, // DECIMAL_OVERFLOW
	469, // VIOLATED_CONSTRAINT
	691, // UNKNOWN_ELEMENT_OF_ENUM
}

// OneBatch gives the records to Insert at once.
func OneBatch(records ...events.Record) iter.Seq[[]events.Record] {
	return slices.Values([][]events.Record{records})
}

// blockBytes is when a table's rows so far are sent ahead. The driver then reuses its
// buffers instead of growing them, and the server still makes one part of the insert.
const blockBytes = 1 << 20

// Insert returns nil once every row of the records is on disk. It is safe to repeat.
// They come in batches, so that they need not all be in memory at once.
func (w *Warehouse) Insert(ctx context.Context, batches iter.Seq[[]events.Record]) error {
	inserts := make([]tableInsert, 0, len(factTables)+1)
	for _, table := range append(slices.Clip(factTables), deliveryTable) {
		inserts = append(inserts, tableInsert{table: table})
	}
	defer func() {
		for i := range inserts {
			inserts[i].abandon()
		}
	}()
	for records := range batches {
		for i := range inserts {
			if err := inserts[i].append(ctx, w, records); err != nil {
				return err
			}
		}
	}

	facts, deliveries := inserts[:len(factTables)], &inserts[len(factTables)]
	var group errgroup.Group
	for i := range facts {
		group.Go(func() error { return w.commit(&facts[i]) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	// Last, so that a delivery that shows as stored has its facts.
	return w.commit(deliveries)
}

type tableInsert struct {
	table
	// batch is nil until there is a row.
	batch       driver.Batch
	unsentBytes int
}

func (t *tableInsert) append(ctx context.Context, w *Warehouse, records []events.Record) (err error) {
	for i := range records {
		record := &records[i]
		if !t.has(record) {
			continue
		}
		if t.batch == nil {
			if t.batch, err = w.prepare(ctx, &t.table); err != nil {
				return fmt.Errorf("insert into %s: %w", t.name, err)
			}
		}
		if err := t.add(t.batch, record); err != nil {
			return &RefusedError{Table: t.name, Cause: err}
		}
		if t.size == nil {
			continue
		}
		if t.unsentBytes += t.size(record); t.unsentBytes >= blockBytes {
			if err := t.batch.Flush(); err != nil {
				return t.explain(err)
			}
			t.unsentBytes = 0
		}
	}
	return nil
}

func (w *Warehouse) prepare(ctx context.Context, t *table) (driver.Batch, error) {
	settings := w.insertSettings()
	if t.leaveCopies {
		settings["optimize_on_insert"] = 0
	}
	return w.conn.PrepareBatch(clickhouse.Context(ctx, clickhouse.WithSettings(settings)), "INSERT INTO "+StoreDatabase+"."+t.name+" ("+t.columns+")")
}

// withInsertSettings is for an INSERT statement that a repair or a restore runs.
func (w *Warehouse) withInsertSettings(ctx context.Context) context.Context {
	return clickhouse.Context(ctx, clickhouse.WithSettings(w.insertSettings()))
}

func (w *Warehouse) insertSettings() clickhouse.Settings {
	// A replay can span any number of months, and each month is a partition of the payloads.
	settings := clickhouse.Settings{"max_partitions_per_insert_block": 0}
	// Only row keys may drop a row, but a server can be set to drop an insert that it has seen
	// before. From 26.2 it ignores the old switch for that; until then it refuses the new one.
	if proto.CheckMinVersion(proto.Version{Major: 26, Minor: 2}, w.version) {
		settings["deduplicate_insert"] = "disable"
	} else {
		settings["insert_deduplicate"] = 0
	}
	return settings
}

func (w *Warehouse) commit(t *tableInsert) error {
	if t.batch == nil {
		return nil
	}
	if w.options.Cluster != "" {
		w.committing.Lock()
		defer w.committing.Unlock()
	}
	return t.explain(t.batch.Send())
}

func (t *tableInsert) abandon() {
	if t.batch != nil && !t.batch.IsSent() {
		_ = t.batch.Abort() // The error that ended the insert is the one to report.
	}
}

func (t *tableInsert) explain(err error) error {
	if hasCode(err, rowFaults...) {
		return &RefusedError{Table: t.name, Cause: err}
	}
	if err != nil {
		return fmt.Errorf("insert into %s: %w", t.name, err)
	}
	return nil
}

func optionalTime(instant events.Instant) *time.Time {
	if instant == 0 {
		return nil
	}
	return new(instant.Time())
}

func optionalAmount(amount *events.Amount) *decimal.Decimal {
	if amount == nil {
		return nil
	}
	return new(amount.Decimal())
}
