package statement_test

import (
	"cmp"
	"encoding/csv"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/tallyhook/tallyhook/internal/provider/uber/statement"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// A change here would count every stored line a second time at its next import.
func TestKeysNeverChange(t *testing.T) {
	_, lines, err := read(header+goodRow+goodRow, statement.Options{Environment: "production"})
	require.NoError(t, err)
	assert.Equal(t, "e14f192dfe0c7b94c0d87f3ea5d5177f-1", lines[0].Key)
	assert.Equal(t, "e14f192dfe0c7b94c0d87f3ea5d5177f-2", lines[1].Key)

	// A fee as format 1 stored it, which took its id for that of an order.
	reading, err := statement.Source{}.Read(&events.Envelope{Body: []byte(`{"environment":"production","occurrence":1,"line":{"statement_id":"s",` +
		`"order_id":"Other - F1","transaction_type":"service & technology fee","booked_at_us":1789307620000000,"amount_e5":500000,"currency":"BRL"}}`)})
	require.NoError(t, err)
	_, lines, err = read(header+"Other - F1,2026-09-13 13:53:40,Service & Technology Fee,5,BRL,\n", statement.Options{Environment: "production"})
	require.NoError(t, err)
	assert.Equal(t, reading.Key, lines[0].Key)
	assert.Empty(t, reading.Facts.StatementLine.OrderID)
}

func TestEveryPartOfTheIdentityCounts(t *testing.T) {
	keyOf := func(row, environment string) string {
		_, lines, err := read(header+row, statement.Options{Environment: environment})
		require.NoError(t, err)
		return lines[0].Key
	}
	key := keyOf(goodRow, "production")
	assert.NotEqual(t, key, keyOf(goodRow, "sandbox"))
	for old, changed := range map[string]string{"o1": "o2", ":53": ":54", "Fare": "Tip", ".50": ".51", "BRL": "USD"} {
		assert.NotEqual(t, key, keyOf(strings.Replace(goodRow, old, changed, 1), "production"), changed)
	}
}

type transaction struct {
	order, kind, currency string
	at                    time.Time
	amount                decimal.Decimal
}

var transactions = rapid.Custom(func(t *rapid.T) transaction {
	return transaction{
		order:    pick(t, "", "3f0a1c9e-0000-4000-8000-00000000000a", "3f0a1c9e-0000-4000-8000-00000000000b"),
		kind:     pick(t, "Fare", "Tip", "Service & Technology Fee"),
		currency: pick(t, "EUR", "KWD"),
		at:       time.Date(2026, 3, pick(t, 3, 4, 25), pick(t, 0, 12, 23), 59, rapid.IntRange(0, 59).Draw(t, "second"), 0, time.UTC),
		amount:   decimal.New(pick[int64](t, 0, 1500, -21500, 1234, 1234560), -3),
	}
})

func pick[T any](t *rapid.T, choices ...T) T { return rapid.SampledFrom(choices).Draw(t, "choice") }

// save writes the transactions in one of the many ways that programs do.
func save(t *rapid.T, all []transaction) (string, statement.Options) {
	layout := pick(t, time.DateTime, time.RFC3339, "02/01/2006 15:04:05", "02.01.06 15:04", "1/2/2006 3:04 PM", "2 Jan 2006 15:04")
	options := statement.Options{DateOrder: statement.DayFirst, DecimalMark: pick(t, statement.Point, statement.Comma)}
	if layout[0] == '1' {
		options.DateOrder = statement.MonthFirst
	}
	recase, padded, empty := pick(t, strings.ToUpper, strings.ToLower, strings.Clone), pick(t, true, false), pick(t, "", "--")
	rows := [][]string{{
		pick(t, "Trip/Eats ID", "Trip ID"), "Transaction Timestamp (UTC)", "Transaction Type", "Local Currency Code",
		pick(t, "Transaction Amount (Local Currency)", "Transaction Amount in Local Currency (incl. Taxes)"), "City", "Pickup Address",
	}}
	for _, one := range rapid.Permutation(all).Draw(t, "rows") {
		amount := one.amount.String()
		if padded {
			amount = one.amount.StringFixed(3)
		}
		if options.DecimalMark == statement.Comma {
			amount = strings.Replace(amount, ".", ",", 1)
		}
		rows = append(rows, []string{cmp.Or(one.order, empty), one.at.Format(layout), one.kind, one.currency, amount, "Köln", "1, \"A\";\nB"})
	}

	var text strings.Builder
	text.WriteString(pick(t, "", "Société:;X\r\n\r\nTransactions\r\n"))
	writer := csv.NewWriter(&text)
	writer.Comma, writer.UseCRLF = pick(t, ',', ';', '\t'), pick(t, true, false)
	columns := rapid.Permutation([]int{0, 1, 2, 3, 4, 5, 6}[:pick(t, 5, 6, 7)]).Draw(t, "columns")
	for _, row := range rows {
		var cells []string
		for _, column := range columns {
			cells = append(cells, recase(row[column]))
		}
		require.NoError(t, writer.Write(cells))
	}
	writer.Flush()
	to := pick[encoding.Encoding](t, unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM))
	return encoded(t, to, text.String()), options
}

func TestAnyWayOfSavingGivesTheSameKeys(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		keysOf := func(all []transaction) (id string, keys []string) {
			file, lines, err := read(save(t, all))
			require.NoError(t, err)
			for _, line := range lines {
				keys = append(keys, line.Key)
			}
			slices.Sort(keys)
			return file.Statement.ID, slices.Compact(keys)
		}
		all := rapid.SliceOfN(transactions, 1, 20).Draw(t, "transactions")
		all = append(all, all[:rapid.IntRange(0, len(all)).Draw(t, "repeated")]...)
		id, keys := keysOf(all)
		require.Len(t, keys, len(all), "identical transactions all count")

		otherID, otherKeys := keysOf(all)
		require.Equal(t, keys, otherKeys)
		require.Equal(t, id, otherID)

		day := all[0].at.Day()
		_, daily := keysOf(slices.DeleteFunc(slices.Clone(all), func(one transaction) bool { return one.at.Day() != day }))
		require.Subset(t, keys, daily)
	})
}
