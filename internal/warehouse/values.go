package warehouse

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/chcol"
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
	"github.com/shopspring/decimal"
)

// Users' queries can return any type, so this file works by reflection.

func newTarget(column driver.ColumnType) any {
	switch {
	case column.ScanType() == nil:
		return new(any)
	case strings.HasPrefix(column.DatabaseTypeName(), "Nullable(Tuple("):
		// The driver cannot fill the type that it names for this one.
		return new([]any)
	}
	return reflect.New(column.ScanType()).Interface()
}

func appendJSON(out []byte, value reflect.Value, columnType string) []byte {
	for value.Kind() == reflect.Pointer || value.Kind() == reflect.Interface {
		value = value.Elem()
	}
	if !value.IsValid() {
		return append(out, "null"...)
	}
	switch typed := value.Interface().(type) {
	case decimal.Decimal:
		return append(out, typed.String()...)
	case big.Int:
		return typed.Append(out, 10)
	case time.Time:
		return appendText(out, formatTime(typed, columnType))
	case chcol.Variant:
		return appendJSON(out, reflect.ValueOf(typed.Any()), typed.Type())
	case chcol.JSON:
		return appendJSON(out, reflect.ValueOf(typed.NestedMap()), columnType)
	case fmt.Stringer:
		return appendText(out, typed.String())
	}
	switch value.Kind() {
	case reflect.String:
		return appendText(out, value.String())
	case reflect.Slice, reflect.Array:
		out = append(out, '[')
		for i := range value.Len() {
			out = append(appendJSON(out, value.Index(i), columnType), ',')
		}
		return append(bytes.TrimSuffix(out, []byte(",")), ']')
	case reflect.Map:
		return appendObject(out, value, columnType)
	case reflect.Float32, reflect.Float64:
		if math.IsNaN(value.Float()) || math.IsInf(value.Float(), 0) {
			return append(out, "null"...)
		}
	default:
	}
	encoded, err := json.Marshal(value.Interface())
	if err != nil {
		return appendText(out, fmt.Sprint(value))
	}
	return append(out, encoded...)
}

func appendObject(out []byte, object reflect.Value, columnType string) []byte {
	keys := object.MapKeys()
	slices.SortFunc(keys, func(a, b reflect.Value) int { return strings.Compare(fmt.Sprint(a), fmt.Sprint(b)) })
	out = append(out, '{')
	for _, key := range keys {
		out = append(appendText(out, fmt.Sprint(key)), ':')
		out = append(appendJSON(out, object.MapIndex(key), columnType), ',')
	}
	return append(bytes.TrimSuffix(out, []byte(",")), '}')
}

func appendText(out []byte, text string) []byte {
	buffer := bytes.NewBuffer(out)
	encoder := json.NewEncoder(buffer)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(text) // A string always encodes.
	return bytes.TrimSuffix(buffer.Bytes(), []byte("\n"))
}

func formatTime(moment time.Time, columnType string) string {
	switch {
	case !strings.Contains(columnType, "DateTime") && strings.Contains(columnType, "Date"):
		return moment.Format(time.DateOnly)
	case strings.Contains(columnType, "DateTime64(3"):
		return moment.Format("2006-01-02T15:04:05.000Z07:00")
	default:
		return moment.Format(time.RFC3339Nano)
	}
}
