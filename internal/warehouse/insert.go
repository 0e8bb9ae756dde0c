package warehouse

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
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
}

var factTables = []table{
	payloadTable,
	receiptTable,
	receiptEventTable,
	voucherEventTable,
	voucherProgramTable,
	paymentTable,
	refundTable,
	statementLineTable,
	statementContentTable,
	statementTable,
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

// Insert returns nil once every row of the records is on disk. It is safe to repeat.
func (w *Warehouse) Insert(ctx context.Context, records []events.Record) error {
	var group errgroup.Group
	for _, table := range factTables {
		group.Go(func() error { return w.insertInto(ctx, table, records) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	// Last, so that a delivery that shows as stored has its facts.
	return w.insertInto(ctx, deliveryTable, records)
}

func (w *Warehouse) insertInto(ctx context.Context, table table, records []events.Record) error {
	var batch driver.Batch
	for i := range records {
		record := &records[i]
		if !table.has(record) {
			continue
		}
		if batch == nil {
			// A replay can span any number of months, and each month is a partition of the payloads.
			ctx := clickhouse.Context(ctx, clickhouse.WithSettings(clickhouse.Settings{"max_partitions_per_insert_block": 0}))
			var err error
			if batch, err = w.conn.PrepareBatch(ctx, "INSERT INTO "+StoreDatabase+"."+table.name+" ("+table.columns+")"); err != nil {
				return fmt.Errorf("insert into %s: %w", table.name, err)
			}
			defer batch.Close()
		}
		if err := table.add(batch, record); err != nil {
			return &RefusedError{Table: table.name, Cause: err}
		}
	}
	if batch == nil {
		return nil
	}
	err := batch.Send()
	if refusal, ok := errors.AsType[*clickhouse.Exception](err); ok && slices.Contains(rowFaults, refusal.Code) {
		return &RefusedError{Table: table.name, Cause: err}
	}
	if err != nil {
		return fmt.Errorf("insert into %s: %w", table.name, err)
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
