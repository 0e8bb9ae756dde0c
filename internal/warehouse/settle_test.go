package warehouse_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// history makes up facts about a few orders, files and payments, so that most of them touch another.
type history struct {
	*rand.Rand
	clock events.Instant
}

func (h *history) pick(choices ...string) string { return choices[h.IntN(len(choices))] }

func (h *history) moment() events.Instant {
	return events.At(time.Date(2026, time.Month(1+h.IntN(3)), 1, 9, 0, 0, 0, time.UTC))
}

func (h *history) record() events.Record {
	h.clock += 1000
	order, file, organization := h.pick("a", "A", "b", "c", "d", "e"), h.pick("x", "y", "z"), h.pick("acme", "other", "")
	amount, currency := events.Amount(1+h.IntN(3))*100_000, h.pick("USD", "USD", "EUR")
	record := events.Record{Delivery: events.Delivery{
		Source: events.SourceReceipt, EventKey: fmt.Sprint(h.clock), Environment: "production", ReceivedAt: h.clock, UpdatedAt: h.clock, State: events.StateStored,
	}}
	switch facts, kind := &record.Facts, h.IntN(20); {
	case kind < 5:
		facts.Receipt = &events.Receipt{
			OrderID: order, OrganizationID: organization, Email: h.pick("one@example.com", "two@example.com"),
			RequestedAt: h.moment(), Amount: &amount, Currency: currency, FetchedAt: h.clock - events.Instant(h.IntN(5000)),
		}
		facts.ReceiptEvent = &events.ReceiptEvent{Status: h.pick("created", "updated"), OccurredAt: h.moment()}
	case kind < 14:
		line := &events.StatementLine{
			StatementID: file, Edition: 1, OrganizationID: organization, OrderID: h.pick(order, order, ""), TransactionType: h.pick("fare", "fare", "tip"),
			BookedAt: h.moment(), Amount: amount, Currency: currency, InAccountCurrency: h.IntN(4) == 0, Email: "one@example.com",
		}
		facts.StatementLine, record.Delivery.EventKey = line, fmt.Sprintf("%s%s%d%d%s-1", line.OrderID, line.TransactionType, line.BookedAt, amount, currency)
	case kind < 15:
		facts.Statement = &events.Statement{ID: file, OrganizationID: organization, FirstBookedAt: h.moment(), LastBookedAt: h.moment()}
	case kind < 16:
		facts.StatementRemoval = &events.StatementRemoval{StatementID: file}
	default:
		facts.PaymentEvent = &events.Payment{
			TransactionID: order, Event: "payment.completed", Status: h.pick("succeeded", "refunded"), Stage: uint8(h.UintN(50)),
			Amount: &amount, Currency: currency, OccurredAt: h.moment(), Verification: events.Unchecked,
		}
	}
	return record
}

const everyRow = `SELECT toString(tuple(*)) FROM spend UNION ALL SELECT toString(tuple(*)) FROM reconciliation
	UNION ALL SELECT toString(tuple(*)) FROM receipts UNION ALL SELECT toString(tuple(*)) FROM statement_lines
	UNION ALL SELECT toString(tuple(*)) FROM payments`

// plainRows notes every key, so that the views work out all rows from the facts, and then closes that note unsettled.
func plainRows(t *testing.T, store teststack.Store) []string {
	id := rand.Uint64()
	for _, subject := range []string{"orders", "payments"} {
		require.NoError(t, store.Conn().Exec(t.Context(),
			"INSERT INTO tallyhook_store.changed_"+subject+" (keys, id) SELECT keys, $1 FROM tallyhook_store.notes_of_all_"+subject, id))
		defer func() {
			require.NoError(t, store.Conn().Exec(t.Context(),
				"INSERT INTO tallyhook_store.changed_"+subject+" SELECT keys, id, noted_at, now() FROM tallyhook_store.changed_"+subject+" WHERE id = $1", id))
		}()
	}
	return store.SQL().Rows(t, everyRow)
}

func TestTheSettledViewsEqualTheirDefinitions(t *testing.T) {
	t.Parallel()
	store, ctx := teststack.Warehouse(t), t.Context()
	h := &history{Rand: rand.New(rand.NewPCG(17, 1)), clock: events.At(time.Now())}
	// Like the sink, this repeats an insert until it is confirmed.
	insert := func(records []events.Record) {
		require.Eventually(t, func() bool { return store.Insert(ctx, warehouse.OneBatch(records...)) == nil }, teststack.Patience, teststack.Tick)
	}
	for step := range 12 {
		var records []events.Record
		for range 1 + h.IntN(12) {
			records = append(records, h.record())
		}
		delay := time.Duration(h.IntN(200)) * time.Millisecond
		var others errgroup.Group
		switch step % 8 {
		case 2, 6:
			stopped, stop := context.WithTimeout(ctx, delay)
			defer stop()
			others.Go(func() error { return store.Settle(stopped, nil) })
		case 3:
			others.Go(func() error { return store.Settle(ctx, nil) })
			time.Sleep(delay)
			crashed := store.Server.PID()
			others.Go(func() error { return store.Insert(ctx, warehouse.OneBatch(records...)) })
			require.NoError(t, syscall.Kill(crashed, syscall.SIGKILL))
			require.Eventually(t, func() bool { return store.Server.PID() != crashed }, teststack.Patience, teststack.Tick)
		case 5:
			// An erasure inserts a row again under the same key and version.
			require.NoError(t, store.Conn().Exec(ctx, `INSERT INTO tallyhook_store.receipts SELECT * REPLACE '' AS email FROM tallyhook_store.receipts FINAL`))
		default:
			others.Go(func() error { return store.Settle(ctx, nil) })
		}
		insert(records)
		_ = others.Wait() // Those that were stopped have failed.
		if step%2 == 1 {
			require.NoError(t, store.Settle(ctx, nil))
			unsettled, _, err := store.Unsettled(ctx)
			require.NoError(t, err)
			require.Zero(t, unsettled)
		}
		rows := store.SQL().Rows(t, everyRow)
		require.NotEmpty(t, rows)
		require.ElementsMatch(t, plainRows(t, store), rows, "step %d", step)
	}
}

// Each correction moves an order, its line and its payment to another month, and adds 1 to each.
func TestASumIsNeverStaleOrDoubledWhileOrdersAreSettled(t *testing.T) {
	t.Parallel()
	const orders, corrections = 5, 20
	store := teststack.Warehouse(t)
	h := &history{Rand: rand.New(rand.NewPCG(17, 2)), clock: events.At(time.Now())}
	var begun, confirmed atomic.Int64
	correct := func(n int64) error {
		begun.Add(1)
		defer confirmed.Add(1)
		id, amount, at := fmt.Sprint(n%orders), events.Amount(1+n/orders)*100_000, h.clock+events.Instant(n)
		return store.Insert(t.Context(), warehouse.OneBatch(events.Record{
			Delivery: events.Delivery{Source: events.SourceReceipt, EventKey: id, ReceivedAt: at, State: events.StateStored},
			Facts: events.Facts{
				Receipt:       &events.Receipt{OrderID: id, RequestedAt: h.moment(), Amount: &amount, FetchedAt: at},
				StatementLine: &events.StatementLine{StatementID: "x", Edition: 1, OrderID: id, BookedAt: h.moment(), Amount: amount},
			},
		}, events.Record{
			Delivery: events.Delivery{Source: events.SourceUltraPay, EventKey: fmt.Sprint(n), State: events.StateStored},
			Facts: events.Facts{PaymentEvent: &events.Payment{
				TransactionID: id, Event: "payment.completed", Amount: &amount, AmountMinor: &n, OccurredAt: h.moment(), Verification: events.Unchecked,
			}},
		}))
	}
	for n := range int64(orders) {
		require.NoError(t, correct(n))
	}

	group, ctx := errgroup.WithContext(t.Context())
	group.Go(func() (err error) {
		for n := int64(orders); n < corrections && err == nil; n++ {
			if err = correct(n); err == nil && n%2 == 0 {
				err = store.Settle(ctx, nil)
			}
		}
		return err
	})
	watch := func(sql string) error {
		for least := int64(0); least < corrections && ctx.Err() == nil; {
			least = confirmed.Load()
			var result warehouse.Rows[struct{ Orders, Total int64 }]
			if err := store.SQL()(ctx, sql, &result); err != nil {
				return err
			}
			if got, most := result.All[0], begun.Load(); got.Orders != orders || got.Total < least || got.Total > most {
				return fmt.Errorf("%s: got %+v, but want %d orders and a total from %d to %d", sql, got, orders, least, most)
			}
		}
		return nil
	}
	for _, view := range []string{"spend", "receipts", "statement_lines", "payments"} {
		// The setting pauses each time that a query opens a table, which lets changes in between any two of them.
		for _, pause := range []int{40, 150} {
			group.Go(func() error {
				return watch(fmt.Sprintf("SELECT count() AS orders, sum(amount) AS total FROM %s SETTINGS merge_tree_storage_snapshot_sleep_ms = %d", view, pause))
			})
		}
	}
	require.NoError(t, group.Wait())
}

// The halves of a view agree only because ClickHouse keeps the value of a scalar subquery, which a new release might not.
func TestTheHalvesOfAViewShareOneListOfOpenNotes(t *testing.T) {
	t.Parallel()
	store, ctx := teststack.Warehouse(t), t.Context()
	scalars := func() (count uint64) {
		require.NoError(t, store.Conn().QueryRow(ctx, "SELECT sum(value) FROM system.events WHERE event = 'ScalarSubqueriesCacheMiss'").Scan(&count))
		return count
	}
	require.NoError(t, store.Conn().Exec(ctx, "INSERT INTO tallyhook_store.receipts (order_id) VALUES ('a')"))
	require.NoError(t, store.Conn().Exec(ctx, "INSERT INTO tallyhook_store.payments (transaction_id) VALUES ('a')"))
	// One chooses the view and one is for its halves. Orders and lines have a third, for the removed files.
	for view, want := range map[string]uint64{"payments": 2, "receipts": 2, "spend": 3, "statement_lines": 3} {
		before := scalars()
		store.SQL().Rows(t, "SELECT sum(amount) FROM "+view)
		assert.Equal(t, want, scalars()-before, view)
	}
}

// Settle closes a note once it has copied the facts, so the facts must be there first.
func TestFactsAreStoredBeforeTheirNote(t *testing.T) {
	t.Parallel()
	store := teststack.Warehouse(t)
	require.NoError(t, store.Conn().Exec(t.Context(), "ALTER TABLE tallyhook_store.changed_payments ADD CONSTRAINT held CHECK sleep(2) = 0"))
	var inserting errgroup.Group
	inserting.Go(func() error {
		return store.Conn().Exec(t.Context(), "INSERT INTO tallyhook_store.payments (transaction_id) VALUES ('a')")
	})
	assert.EventuallyWithT(t, func(c *assert.CollectT) {
		var facts, notes uint64
		require.NoError(c, store.Conn().QueryRow(t.Context(), "SELECT count() FROM tallyhook_store.payments").Scan(&facts))
		require.NoError(c, store.Conn().QueryRow(t.Context(), "SELECT count() FROM tallyhook_store.changed_payments").Scan(&notes))
		assert.Equal(c, [2]uint64{1, 0}, [2]uint64{facts, notes})
	}, 10*time.Second, teststack.Tick)
	require.NoError(t, inserting.Wait())
}

func TestResettleMendsALostCopyAndPurgeLeavesNoOldText(t *testing.T) {
	t.Parallel()
	store, ctx := teststack.Warehouse(t), t.Context()
	h := &history{Rand: rand.New(rand.NewPCG(17, 3)), clock: events.At(time.Now())}
	for range 40 {
		require.NoError(t, store.Insert(ctx, warehouse.OneBatch(h.record(), h.record())))
	}
	want := store.SQL().Rows(t, everyRow)
	require.NoError(t, store.Settle(ctx, nil))
	require.NoError(t, store.Conn().Exec(ctx, "TRUNCATE TABLE tallyhook_store.settled_orders"))
	require.NoError(t, store.Resettle(ctx))
	assert.ElementsMatch(t, want, store.SQL().Rows(t, everyRow))

	require.NoError(t, store.Conn().Exec(ctx, `INSERT INTO tallyhook_store.receipts SELECT * REPLACE '' AS email FROM tallyhook_store.receipts FINAL`))
	require.NoError(t, store.PurgeSettled(ctx))
	var rows, left uint64
	require.NoError(t, store.Conn().QueryRow(ctx, "SELECT count(), countIf(employee != '') FROM tallyhook_store.settled_orders WHERE has_receipt").Scan(&rows, &left))
	assert.NotZero(t, rows)
	assert.Zero(t, left)
}
