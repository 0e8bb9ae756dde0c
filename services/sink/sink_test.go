package sink_test

import (
	"fmt"
	"syscall"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/books"
	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/pkg/events"
	"github.com/tallyhook/tallyhook/services/sink"
)

func receiptRecord(orderID string, amount events.Amount) *events.Record {
	now := events.At(time.Now())
	return &events.Record{
		Delivery: events.Delivery{Source: events.SourceReceipt, EventKey: orderID, ReceivedAt: now, UpdatedAt: now, State: events.StateStored},
		Payload:  &events.Payload{Body: []byte("body of " + orderID)},
		Facts:    events.Facts{Receipt: &events.Receipt{OrderID: orderID, Amount: &amount, FetchedAt: now}},
	}
}

func TestSink(t *testing.T) {
	connection, store, registry := teststack.Broker(t), teststack.Warehouse(t), prometheus.NewRegistry()
	keeper, err := books.Open(t.Context(), books.Options{Broker: connection, Warehouse: store.Warehouse})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, keeper.Close()) })
	service, err := sink.New(t.Context(), sink.Options{Broker: connection, Books: keeper, Registry: registry, Logger: teststack.Logger(t)})
	require.NoError(t, err)
	teststack.Go(t, service.Run)
	writer := broker.NewWriter[events.Record](connection, events.SourceReceipt.FactsSubject(),
		broker.WriterOptions{Timeout: teststack.Patience, BatchBytes: 1 << 20, Linger: 10 * time.Millisecond})
	exec := func(t *testing.T, statement string) { require.NoError(t, store.Conn().Exec(t.Context(), statement)) }
	failures := func() float64 {
		families, err := registry.Gather()
		assert.NoError(t, err)
		for _, family := range families {
			if family.GetName() == "tallyhook_sink_insert_failures_total" {
				return family.GetMetric()[0].GetCounter().GetValue()
			}
		}
		return 0
	}
	states := func(prefix string) string {
		return "SELECT state, count() FROM deliveries WHERE startsWith(event_key, '" + prefix + "') GROUP BY state ORDER BY state"
	}

	t.Run("a refused row is a dead letter and blocks no other", func(t *testing.T) {
		exec(t, "ALTER TABLE tallyhook_store.receipts ADD CONSTRAINT unlucky CHECK order_id NOT IN ('a-13', 'a-14', 'a-40')")
		var records []*events.Record
		for i := range 50 {
			records = append(records, receiptRecord(fmt.Sprint("a-", i), 100_000))
		}
		require.NoError(t, writer.Write(t.Context(), records...))
		store.SQL().Await(t, states("a-"), "dead|3", "stored|47")
		assert.Equal(t, []string{"47"}, store.SQL().Rows(t, "SELECT sum(amount) FROM receipts"))
		assert.Contains(t, store.SQL().Rows(t, "SELECT reason FROM deliveries WHERE event_key = 'a-13'")[0], "unlucky")
		var body string
		require.NoError(t, store.Conn().QueryRow(t.Context(), "SELECT body FROM tallyhook_store.payloads WHERE event_key = 'a-13'").Scan(&body))
		assert.Equal(t, "body of a-13", body)
	})

	t.Run("too many parts are waited out", func(t *testing.T) {
		exec(t, "ALTER TABLE tallyhook_store.receipts MODIFY SETTING parts_to_throw_insert = 1")
		before := failures()
		require.NoError(t, writer.Write(t.Context(), receiptRecord("b-1", 1)))
		require.Eventually(t, func() bool { return failures() >= before+2 }, teststack.Patience, teststack.Tick)
		assert.Empty(t, store.SQL().Rows(t, states("b-")))
		teststack.AwaitMessages(t, connection, events.FactsStream, 1)
		exec(t, "ALTER TABLE tallyhook_store.receipts RESET SETTING parts_to_throw_insert")
		store.SQL().Await(t, states("b-"), "stored|1")
	})

	t.Run("a crash of ClickHouse costs nothing", func(t *testing.T) {
		require.NoError(t, syscall.Kill(store.Server.PID(), syscall.SIGKILL))
		require.NoError(t, writer.Write(t.Context(), receiptRecord("c-1", 1)))
		store.SQL().Await(t, states("c-"), "stored|1")
	})

	t.Run("a damaged message is kept", func(t *testing.T) {
		_, err := connection.JetStream().Publish(t.Context(), events.SourceReceipt.FactsSubject(), []byte("not a batch"))
		require.NoError(t, err)
		store.SQL().Await(t, "SELECT state FROM deliveries WHERE source = 'broker'", "dead")
		teststack.AwaitEmpty(t, connection, events.FactsStream)
	})

	t.Run("what cannot be stored in any form stays in the broker", func(t *testing.T) {
		exec(t, "ALTER TABLE tallyhook_store.payloads ADD CONSTRAINT picky CHECK event_key != 'd-1'")
		require.NoError(t, writer.Write(t.Context(), receiptRecord("d-1", 1), receiptRecord("d-2", 1)))
		store.SQL().Await(t, states("d-"), "stored|1")
		require.NoError(t, writer.Write(t.Context(), receiptRecord("d-3", 1)))
		store.SQL().Await(t, states("d-"), "stored|2")
		teststack.AwaitMessages(t, connection, events.FactsStream, 1)
	})
}
