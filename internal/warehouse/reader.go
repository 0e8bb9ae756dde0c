package warehouse

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
)

// ReaderMemoryLimit bounds the server's memory for one query of a Reader.
const ReaderMemoryLimit = 2 << 30

// Reader runs SQL that comes from users and dashboards.
type Reader struct {
	options  Options
	settings clickhouse.Settings
	// borrowed is set if the user is the writer.
	borrowed bool
}

// Query is one read-only statement.
type Query struct {
	SQL string
	// Parameters fill the {name:Type} placeholders. Each is one plain value, with no escaping.
	Parameters map[string]string
	TimeLimit  time.Duration
}

// Column describes a column of a result.
type Column struct {
	Name string `json:"name"`
	Type string `json:"type"`
}

// RowWriter receives a result: the columns once, then each row. A row is valid only during the call.
type RowWriter interface {
	Columns(columns []Column) error
	Row(values []json.RawMessage) error
}

// TotalsWriter is a RowWriter that also takes the row of WITH TOTALS, which comes last.
type TotalsWriter interface {
	RowWriter
	Totals(values []json.RawMessage) error
}

// NewReader returns a reader that signs in as the read-only user of the options' URL.
func NewReader(options Options) (*Reader, error) {
	_, err := options.parse(Database, nil)
	// The user's profile may leave this to its grants, so that BI tools can send readonly = 1.
	return &Reader{options: options, settings: clickhouse.Settings{"readonly": 2}}, err
}

// RestrictedReader is for servers without a read-only user. It signs in as the
// writer, gives up the right to write, and hides the raw payloads. That
// prevents accidents; only a user with fewer grants is a security boundary.
func (w *Warehouse) RestrictedReader() *Reader {
	return &Reader{options: w.options, borrowed: true, settings: clickhouse.Settings{
		"readonly":                 1,
		"additional_table_filters": "{'" + StoreDatabase + ".payloads': '0'}",
	}}
}

// Run streams the result of a query. Values are JSON: decimals are exact numbers, and times RFC 3339.
func (r *Reader) Run(ctx context.Context, query Query, output RowWriter) error {
	// A connection of its own, so that a SET or USE cannot change anyone else's results.
	conn, err := r.options.open(Database, r.settings)
	if err != nil {
		return err
	}
	defer conn.Close()

	// A deadline would make the driver send a time limit of its own.
	queryCtx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, cancel)()
	rows, err := conn.Query(clickhouse.Context(queryCtx,
		clickhouse.WithParameters(escaped(query.Parameters)),
		clickhouse.WithSettings(clickhouse.Settings{
			"max_execution_time": int(query.TimeLimit.Seconds()),
			"max_memory_usage":   ReaderMemoryLimit,
			// Grouping or sorting millions of rows spills to disk.
			"max_bytes_before_external_group_by": ReaderMemoryLimit / 4,
			"max_bytes_before_external_sort":     ReaderMemoryLimit / 8,
			// A replica that lacks an acknowledged insert must not answer.
			"select_sequential_consistency": 1,
			// As in standard SQL, and as the shipped reader has it, CAST keeps a NULL.
			"cast_keep_nullable": 1,
			// Blocks are decoded in our memory.
			"max_block_size": 16384,
		})), query.SQL)
	if errors.Is(err, io.EOF) && conn.Ping(queryCtx) == nil {
		return ErrNoResult
	}
	if err != nil {
		return err
	}
	if err = copyRows(rows, output); err != nil {
		cancel() // Or else Close would read the result to its end.
	}
	_ = rows.Close() // copyRows has reported the error of the rows.
	return err
}

// The server reads a parameter as it would a tab-separated field.
var fieldEscaper = strings.NewReplacer(`\`, `\\`, "\t", `\t`, "\n", `\n`, "\r", `\r`)

func escaped(parameters map[string]string) clickhouse.Parameters {
	fields := make(clickhouse.Parameters, len(parameters))
	for name, value := range parameters {
		fields[name] = fieldEscaper.Replace(value)
	}
	return fields
}

// ErrNoResult is returned for a statement, such as SET, that is not a query.
var ErrNoResult = errors.New("the statement gives no result; only queries such as SELECT, SHOW and DESCRIBE can be run")

// QueryFault returns the server's message if the error is the server's answer to the SQL.
func QueryFault(err error) (message string, is bool) {
	if refusal, ok := errors.AsType[*clickhouse.Exception](err); ok {
		return refusal.Message, true
	}
	return ErrNoResult.Error(), errors.Is(err, ErrNoResult)
}

func copyRows(rows driver.Rows, output RowWriter) error {
	types := rows.ColumnTypes()
	columns := make([]Column, len(types))
	for i, column := range types {
		columns[i] = Column{Name: column.Name(), Type: column.DatabaseTypeName()}
	}
	if err := output.Columns(columns); err != nil {
		return err
	}
	targets := make([]any, len(types))
	values := make([]json.RawMessage, len(types))
	read := func(scan func(...any) error) error {
		for i, column := range types {
			targets[i] = newTarget(column)
		}
		if err := scan(targets...); err != nil {
			return err
		}
		for i, target := range targets {
			values[i] = appendJSON(values[i][:0], reflect.ValueOf(target), columns[i].Type)
		}
		return nil
	}
	for rows.Next() {
		if err := read(rows.Scan); err != nil {
			return err
		}
		if err := output.Row(values); err != nil {
			return err
		}
	}
	totals, takesTotals := output.(TotalsWriter)
	if rows.Err() != nil || !takesTotals {
		return rows.Err()
	}
	switch err := read(rows.Totals); {
	case errors.Is(err, sql.ErrNoRows):
		return nil
	case err != nil:
		return err
	}
	return totals.Totals(values)
}

// Rows is a RowWriter that keeps a small result, each row decoded as if it were a JSON object.
type Rows[Row any] struct {
	All     []Row
	columns []Column
}

// Columns implements RowWriter.
func (r *Rows[Row]) Columns(columns []Column) error {
	r.columns = columns
	return nil
}

// Row implements RowWriter.
func (r *Rows[Row]) Row(values []json.RawMessage) error {
	object := make(map[string]json.RawMessage, len(values))
	for i, value := range values {
		object[r.columns[i].Name] = value
	}
	encoded, err := json.Marshal(object)
	if err != nil {
		return err
	}
	var row Row
	if err := json.Unmarshal(encoded, &row); err != nil {
		return fmt.Errorf("decode a row: %w", err)
	}
	r.All = append(r.All, row)
	return nil
}
