package tabular

import (
	"encoding/json"
	"fmt"
	"io"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// rowsPerGroup bounds the rows that are held in memory.
const rowsPerGroup = 100_000

type parquetWriter struct {
	output  io.Writer
	file    *parquet.GenericWriter[struct{}]
	readers []readValue
}

// readValue turns the text of a value into that of a Parquet column.
type readValue func(text string) (parquet.Value, error)

// orderedGroup keeps the columns in the order of the query, where parquet.Group sorts them by name.
type orderedGroup struct {
	parquet.Group
	names []string
}

func (g orderedGroup) Fields() []parquet.Field {
	fields := g.Group.Fields()
	slices.SortFunc(fields, func(a, b parquet.Field) int { return slices.Index(g.names, a.Name()) - slices.Index(g.names, b.Name()) })
	return fields
}

func (w *parquetWriter) Columns(columns []warehouse.Column) error {
	group := orderedGroup{Group: parquet.Group{}}
	for _, column := range columns {
		if group.Group[column.Name] != nil {
			return fmt.Errorf("two columns are named %q, which Parquet cannot hold; rename one with AS", column.Name)
		}
		node, read := parquetType(column.Type)
		group.Group[column.Name], group.names, w.readers = parquet.Optional(node), append(group.names, column.Name), append(w.readers, read)
	}
	w.file = parquet.NewGenericWriter[struct{}](w.output, parquet.NewSchema("result", group), parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(rowsPerGroup))
	return nil
}

func (w *parquetWriter) Row(values []json.RawMessage) error {
	row := make(parquet.Row, len(values))
	for i, value := range values {
		if row[i] = parquet.NullValue().Level(0, 0, i); isNull(value) {
			continue
		}
		plain, _ := text(value)
		read, err := w.readers[i](plain)
		if err != nil {
			return fmt.Errorf("write column %d as Parquet: %w", i+1, err)
		}
		row[i] = read.Level(0, 1, i)
	}
	_, err := w.file.WriteRows([]parquet.Row{row})
	return err
}

func (w *parquetWriter) Flush() error {
	if w.file == nil {
		return nil
	}
	return w.file.Close()
}

var innerType = regexp.MustCompile(`^(?:LowCardinality\(|Nullable\()*(\w+)(?:\((\d+), (\d+)\))?`)

// parquetType keeps a type that Parquet lacks, such as an array, as its JSON text.
func parquetType(clickHouseType string) (parquet.Node, readValue) {
	parts := append(innerType.FindStringSubmatch(clickHouseType), "", "", "", "")
	switch parts[1] {
	case "Decimal":
		precision, _ := strconv.Atoi(parts[2]) // Both are digits.
		scale, _ := strconv.Atoi(parts[3])
		return parquetDecimal(precision, scale)
	case "Int8", "Int16", "Int32", "Int64", "UInt8", "UInt16", "UInt32":
		return parquet.Int(64), reading(func(text string) (int64, error) { return strconv.ParseInt(text, 10, 64) }, parquet.Int64Value)
	case "UInt64":
		return parquet.Uint(64), reading(func(text string) (uint64, error) { return strconv.ParseUint(text, 10, 64) },
			func(number uint64) parquet.Value { return parquet.Int64Value(int64(number)) })
	case "Float32", "Float64":
		return parquet.Leaf(parquet.DoubleType), reading(func(text string) (float64, error) { return strconv.ParseFloat(text, 64) }, parquet.DoubleValue)
	case "Bool":
		return parquet.Leaf(parquet.BooleanType), reading(strconv.ParseBool, parquet.BooleanValue)
	case "DateTime", "DateTime64":
		return parquet.Timestamp(parquet.Microsecond), reading(func(text string) (time.Time, error) { return time.Parse(time.RFC3339, text) },
			func(moment time.Time) parquet.Value { return parquet.Int64Value(moment.UnixMicro()) })
	case "Date", "Date32":
		return parquet.Date(), reading(func(text string) (time.Time, error) { return time.Parse(time.DateOnly, text) },
			func(day time.Time) parquet.Value { return parquet.Int32Value(int32(day.Unix() / (24 * 60 * 60))) })
	}
	return parquet.String(), func(text string) (parquet.Value, error) {
		return parquet.ByteArrayValue([]byte(strings.ToValidUTF8(text, "\uFFFD"))), nil
	}
}

func reading[T any](parse func(string) (T, error), convert func(T) parquet.Value) readValue {
	return func(text string) (parquet.Value, error) {
		parsed, err := parse(text)
		return convert(parsed), err
	}
}

// parquetDecimal stores the digits as an integer, so no amount passes through a float. Wide ones are big-endian, in two's complement.
func parquetDecimal(precision, scale int) (parquet.Node, readValue) {
	if precision <= 18 {
		// ClickHouse misreads a decimal that is stored wider than its precision needs.
		return parquet.Decimal(scale, precision, parquet.Int64Type), reading(decimal.NewFromString, func(amount decimal.Decimal) parquet.Value {
			return parquet.Int64Value(amount.Shift(int32(scale)).IntPart())
		})
	}
	size := 16
	if precision > 38 {
		size = 32
	}
	modulus := new(big.Int).Lsh(big.NewInt(1), uint(8*size))
	return parquet.Decimal(scale, precision, parquet.FixedLenByteArrayType(size)), reading(decimal.NewFromString, func(amount decimal.Decimal) parquet.Value {
		digits := amount.Shift(int32(scale)).BigInt()
		return parquet.FixedLenByteArrayValue(digits.Mod(digits, modulus).FillBytes(make([]byte, size)))
	})
}
