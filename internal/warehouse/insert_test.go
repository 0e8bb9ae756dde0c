package warehouse_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

var october = events.At(time.Date(2026, 10, 1, 0, 0, 0, 0, time.UTC))

func fetched(key string, receipt events.Receipt) events.Record {
	return events.Record{
		Delivery: events.Delivery{Source: events.SourceReceipt, EventKey: key, ReceivedAt: receipt.FetchedAt, State: events.StateStored},
		Payload:  &events.Payload{Body: []byte(key)},
		Facts:    events.Facts{Receipt: &receipt, ReceiptEvent: &events.ReceiptEvent{OccurredAt: october}},
	}
}

func paid(payment events.Payment) events.Record {
	payment.OccurredAt, payment.Currency = october, "EUR"
	record := events.Record{Delivery: events.Delivery{Source: events.SourceUltraPay, EventKey: payment.Event, State: events.StateStored}}
	if record.Facts.PaymentEvent = &payment; payment.Event == "" {
		record.Facts = events.Facts{PaymentCheck: &payment}
	}
	return record
}

func units(whole int64) *events.Amount { return new(events.Amount(whole * 100_000)) }

func TestInsert(t *testing.T) {
	t.Parallel()
	store := teststack.Warehouse(t)
	insert := func(t *testing.T, records ...events.Record) {
		t.Helper()
		require.NoError(t, store.Insert(t.Context(), warehouse.OneBatch(records...)))
	}
	rows := store.SQL().Rows

	t.Run("amounts survive exactly", func(t *testing.T) {
		var records []events.Record
		for cents := 1; cents <= 10_000; cents++ {
			id := fmt.Sprint(cents)
			records = append(records, fetched(id, events.Receipt{OrderID: id, Currency: "USD", Amount: new(events.Amount(cents * 1000)), FetchedAt: october}))
		}
		for i, amount := range []events.Amount{9007199254740993, events.MaxAmount, -events.MaxAmount} {
			id := fmt.Sprint("edge-", i)
			records = append(records, fetched(id, events.Receipt{OrderID: id, Currency: "KWD", Amount: &amount, FetchedAt: october}))
		}
		insert(t, records...)
		assert.Equal(t, []string{"500050|10000"},
			rows(t, "SELECT sum(amount), countIf(amount * 100 = toInt64OrZero(order_id)) FROM receipts WHERE currency = 'USD'"))
		assert.Equal(t, []string{"90071992547.40993", "9999999999999.99999", "-9999999999999.99999"},
			rows(t, "SELECT amount FROM receipts WHERE currency = 'KWD' ORDER BY order_id"))
	})

	t.Run("an order that moves to another month leaves the first", func(t *testing.T) {
		insert(t, fetched("m-1", events.Receipt{OrderID: "moved", RequestedAt: october + 1000, Amount: units(10), FetchedAt: october}))
		insert(t, fetched("m-2", events.Receipt{OrderID: "moved", RequestedAt: october - 1000, Amount: units(12), FetchedAt: october + 1}))
		assert.Empty(t, rows(t, "SELECT amount FROM receipts WHERE order_id = 'moved' AND requested_at >= '2026-10-01'"))
		assert.Equal(t, []string{"12|2026-09-30T23:59:59.999Z"}, rows(t, "SELECT amount, requested_at FROM receipts WHERE order_id = 'moved'"))
	})

	t.Run("one batch may span any number of months", func(t *testing.T) {
		var records []events.Record
		for month := range 101 {
			id := fmt.Sprint("month-", month)
			records = append(records, fetched(id, events.Receipt{OrderID: id, FetchedAt: events.At(october.Time().AddDate(0, -month, 0))}))
		}
		insert(t, records...)
		assert.Equal(t, []string{"101|0|0"}, rows(t, "SELECT count(), count(amount), count(requested_at) FROM receipts WHERE order_id LIKE 'month-%'"))
	})

	t.Run("the same fetch read anew corrects its row", func(t *testing.T) {
		insert(t, fetched("fix", events.Receipt{OrderID: "fix", Amount: units(1000), FetchedAt: october}))
		insert(t, fetched("fix", events.Receipt{OrderID: "fix", Amount: units(10), FetchedAt: october}))
		assert.Equal(t, []string{"10", "10"}, rows(t, "SELECT amount FROM receipts WHERE order_id = 'fix' UNION ALL SELECT amount FROM receipt_events WHERE order_id = 'fix'"))
	})

	t.Run("a webhook that the API contradicts does not move a payment", func(t *testing.T) {
		insert(t,
			paid(events.Payment{TransactionID: "t", Event: "payment.completed", Status: "succeeded", Stage: 31, Amount: units(20), Verification: events.Confirmed}),
			paid(events.Payment{TransactionID: "t", Event: "payment.disputed", Status: "disputed", Stage: 51, Amount: units(99), Verification: events.Contradicted}))
		assert.Equal(t, []string{"succeeded|20|false"}, rows(t, "SELECT status, amount, verified FROM payments WHERE transaction_id = 't'"))
	})
}

// The lone part of a table is the one that FINAL might take for merged.
func TestCopiesWithinTheFirstInsertCountOnceAndTheLastCorrects(t *testing.T) {
	t.Parallel()
	store := teststack.Warehouse(t)
	var records []events.Record
	for _, amount := range []int64{1000, 7, 10} {
		for order := range 10_000 {
			id := fmt.Sprint(order)
			records = append(records, fetched(id, events.Receipt{OrderID: id, Amount: units(amount), FetchedAt: october}))
		}
	}
	require.NoError(t, store.Insert(t.Context(), warehouse.OneBatch(records...)))
	for _, view := range []string{"receipts", "receipt_events"} {
		assert.Equal(t, []string{"10000|100000"}, store.SQL().Rows(t, "SELECT count(), sum(amount) FROM "+view), view)
	}
	assert.Equal(t, []string{"10000"}, store.SQL().Rows(t, "SELECT count() FROM deliveries"))
}

func TestAServerThatDropsRepeatedInsertsTakesACorrectionThatIsUndone(t *testing.T) {
	t.Parallel()
	store := teststack.Warehouse(t)
	require.NoError(t, store.Conn().Exec(t.Context(), "ALTER TABLE tallyhook_store.receipts MODIFY SETTING non_replicated_deduplication_window = 100"))
	for _, amount := range []int64{10, 1000, 10} {
		record := fetched("undone", events.Receipt{OrderID: "undone", Amount: units(amount), FetchedAt: october})
		require.NoError(t, store.Insert(t.Context(), warehouse.OneBatch(record)))
		assert.Equal(t, []string{fmt.Sprint(amount)}, store.SQL().Rows(t, "SELECT sum(amount) FROM receipts"))
	}
}

func TestNoOrderOrRepetitionOfRecordsChangesTheViews(t *testing.T) {
	t.Parallel()
	store := teststack.Warehouse(t)
	story := func(id string) []events.Record {
		pending := events.Record{Delivery: events.Delivery{
			Source: events.SourceReceipt, EventKey: id + "-created", ReceivedAt: october, UpdatedAt: october + 9, State: events.StatePending,
		}}
		return []events.Record{
			pending,
			pending.DeadLetter("gave up"),
			fetched(id+"-created", events.Receipt{OrderID: id, Amount: units(10), FetchedAt: october + 1000}),
			fetched(id+"-updated", events.Receipt{OrderID: id, Amount: units(12), FetchedAt: october + 2000}),
			fetched(id+"-created", events.Receipt{OrderID: id, Amount: units(12), FetchedAt: october + 3000}),
			paid(events.Payment{TransactionID: id, Event: "payment.failed", Status: "failed", Stage: 23, Amount: units(20), Verification: events.Unchecked}),
			paid(events.Payment{TransactionID: id, Event: "payment.completed", Status: "succeeded", Stage: 31, Amount: units(20), CompletedAt: october, Verification: events.Unchecked}),
			paid(events.Payment{TransactionID: id, Event: "payment.refunded", Status: "partially_refunded", Stage: 41, Amount: units(5), Verification: events.Unchecked}),
			paid(events.Payment{TransactionID: id, Event: "payment.refunded", Status: "partially_refunded", Stage: 41, Amount: units(5), Verification: events.Confirmed}),
		}
	}
	// Many stories go through each round of inserts, as an insert is slow and a row is not.
	const stories, rounds = 300, 8
	batches := make([][]events.Record, rounds)
	for seed := range stories {
		records := story(fmt.Sprint("s", seed))
		records = rapid.Permutation(slices.Concat(records, records[seed%len(records):])).Example(seed)
		for i, round := range rapid.SliceOfN(rapid.IntRange(0, rounds-1), len(records), len(records)).Example(seed) {
			batches[round] = append(batches[round], records[i])
		}
	}
	for _, batch := range batches {
		require.NoError(t, store.Insert(t.Context(), warehouse.OneBatch(batch...)))
	}

	for sql, want := range map[string][]string{
		"SELECT amount, count() FROM receipts GROUP BY ALL":                                                {"12|300"},
		"SELECT amount, count() FROM receipt_events GROUP BY ALL ORDER BY 1":                               {"10|300", "12|300"},
		"SELECT status, amount, verified, completed_at, count() FROM payments GROUP BY ALL":                {"partially_refunded|20|true|2026-10-01T00:00:00.000Z|300"},
		"SELECT count(), countIf(verified) FROM payment_events":                                            {"900|300"},
		"SELECT state, received_at, count() FROM deliveries WHERE event_key LIKE '%-created' GROUP BY ALL": {"stored|2026-10-01T00:00:00.001Z|300"},
	} {
		assert.Equal(t, want, store.SQL().Rows(t, sql), sql)
	}
}
