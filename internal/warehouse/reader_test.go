package warehouse_test

import (
	"encoding/json"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

type closedOutput struct{ teststack.Lines }

var errClosed = errors.New("the client has gone")

func (*closedOutput) Row([]json.RawMessage) error { return errClosed }

func TestReader(t *testing.T) {
	t.Parallel()
	store := teststack.Warehouse(t)
	require.NoError(t, store.Insert(t.Context(), warehouse.OneBatch(fetched("secret body", events.Receipt{OrderID: "o", FetchedAt: october}))))
	run := func(reader *warehouse.Reader, sql string) (lines teststack.Lines, err error) {
		err = reader.Run(t.Context(), warehouse.Query{SQL: sql, TimeLimit: time.Minute}, &lines)
		return lines, err
	}

	t.Run("every kind of value is JSON", func(t *testing.T) {
		for expression, want := range map[string]string{
			"toDecimal128('12345678901234567890.12345', 5)": "12345678901234567890.12345",
			"toUInt64(18446744073709551615)":                "18446744073709551615",
			"toInt256(-5)":                                  "-5",
			"NULL":                                          "null",
			"0 / 0":                                         "null",
			"toDate('2026-10-01')":                          "2026-10-01",
			"toDateTime('2026-10-01 12:00:00', 'UTC')":       "2026-10-01T12:00:00Z",
			"[toDecimal64(1.5, 2), NULL]":                    "[1.5,null]",
			"[toUInt8(1), 2]":                                "[1,2]",
			"(1, 'a')":                                       `[1,"a"]`,
			"(SELECT (1, 2) FROM numbers(1))":                "[1,2]",
			"map('b', 1, 'a', 2)":                            `{"a":2,"b":1}`,
			"toUUID('00000000-0000-0000-0000-000000000001')": "00000000-0000-0000-0000-000000000001",
			"'<a> ? $1 @x'":                                  "<a> ? $1 @x",
			`'{"a":1}'`:                                      `{"a":1}`,
			"true":                                           "true",
		} {
			assert.Equal(t, []string{want}, store.SQL().Rows(t, "SELECT "+expression+";"), expression)
		}
	})

	t.Run("a parameter stays text", func(t *testing.T) {
		for _, text := range []string{"plain", "it's", `back\slash`, `'); DROP TABLE x --`, "tab\tand\nline", `\N`, `\'`, ""} {
			var lines teststack.Lines
			query := warehouse.Query{SQL: "SELECT {text:String}", Parameters: map[string]string{"text": text}, TimeLimit: time.Minute}
			require.NoError(t, store.Reader.Run(t.Context(), query, &lines), text)
			assert.Equal(t, teststack.Lines{text}, lines)
		}
	})

	t.Run("neither reader writes, or sees a raw body", func(t *testing.T) {
		for _, reader := range []*warehouse.Reader{store.Reader, store.RestrictedReader()} {
			for _, sql := range []string{
				"DROP VIEW receipts", "TRUNCATE TABLE tallyhook_store.receipts", "CREATE VIEW v AS SELECT 1",
				"INSERT INTO tallyhook_store.receipts (order_id) SELECT 'x'", "SELECT 1 SETTINGS readonly = 0", "SET limit = 1",
			} {
				_, err := run(reader, sql)
				_, isFault := warehouse.QueryFault(err)
				assert.True(t, isFault, "%s: %v", sql, err)
			}
			lines, _ := run(reader, "SELECT body FROM tallyhook_store.payloads")
			assert.Empty(t, lines)
			lines, err := run(reader, "SELECT order_id FROM receipts UNION ALL SELECT order_id FROM receipt_events")
			require.NoError(t, err)
			assert.Equal(t, teststack.Lines{"o", "o"}, lines)
		}
	})

	t.Run("an endless query ends with its time or its client", func(t *testing.T) {
		err := store.Reader.Run(t.Context(), warehouse.Query{SQL: "SELECT sum(number) FROM numbers(1000000000000)", TimeLimit: time.Second}, new(teststack.Lines))
		require.ErrorContains(t, err, "Timeout exceeded")
		err = store.Reader.Run(t.Context(), warehouse.Query{SQL: "SELECT number FROM numbers(1000000000000)", TimeLimit: time.Minute}, new(closedOutput))
		require.ErrorIs(t, err, errClosed)
	})
}
