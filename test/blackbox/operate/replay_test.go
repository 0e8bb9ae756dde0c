package operate

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/test/harness"
)

// views returns every row of every view, but for the time at which an event was last worked on.
func (s stack) views(t *testing.T) map[string][]string {
	views := map[string][]string{}
	for _, view := range s.Rows(t, "SHOW TABLES") {
		if view == "actions" {
			continue // Each replay is one.
		}
		columns := "*"
		if view == "deliveries" {
			columns = "* EXCEPT updated_at"
		}
		views[view] = s.Rows(t, "SELECT "+columns+" FROM "+view+" ORDER BY ALL")
	}
	return views
}

func (s stack) replay(t *testing.T, wantEvents int, args ...string) {
	t.Helper()
	output := s.succeed(t, append([]string{"replay", "--format", "json"}, args...)...)
	assert.JSONEq(t, fmt.Sprintf(`{"replayed": %d, "skipped": 0}`, wantEvents), output)
	s.drain(t)
}

func TestReplay(t *testing.T) {
	t.Parallel()
	signer := simulator.NewRefundSigner()
	s := startStack(t, refundKey(t, signer).With(harness.Settings{"TALLYHOOK_RETRY_MISSING_FOR": "15m"}))
	s.askRefund(t, signer, "settled")
	s.succeed(t, "refunds", "settle", "settled", "--status", "succeeded")
	s.Await(t, "SELECT state FROM deliveries WHERE subject_id = 'settled'", "stored", "stored")
	scenario := simulator.NewScenario(simulator.ScenarioOptions{Seed: 4, Days: 10, OmitDisputeOutcomes: true})
	played, err := s.Providers.Play(t.Context(), scenario, s.Sender, simulator.PlayOptions{AwaitFetches: 5 * time.Second})
	require.NoError(t, err)
	require.Positive(t, played.Duplicates)

	// This event has an answer that contradicts it, and a later one that bears it out.
	late := simulator.SamplePayment("late", 5000, "usd")
	s.Providers.PutPayment(late.WithStatus(simulator.StatusProcessing))
	s.Send(t, s.Providers.PaymentWebhook(simulator.PaymentCompleted, late))
	s.Await(t, "SELECT attempts > 0 FROM deliveries WHERE subject_id = 'late'", "1")
	s.Providers.PutPayment(late)
	s.drain(t)
	statement, organization := filepath.Join(t.TempDir(), "statement.csv"), scenario.Organizations[0]
	require.NoError(t, os.WriteFile(statement, scenario.Statement(organization).CSV(), 0o600))
	s.succeed(t, "reconcile", "--organization", organization.ID, statement)
	s.drain(t)
	before := s.views(t)
	total := len(before["deliveries"])
	require.Greater(t, total, 300)

	t.Run("everything twice changes no view and calls no API", func(t *testing.T) {
		fetches, began := s.Providers.Fetches(), time.Now()
		for range 2 {
			s.replay(t, total, "--all")
			assert.Equal(t, before, s.views(t))
		}
		assert.Equal(t, fetches, s.Providers.Fetches())
		assert.Len(t, s.Providers.RefundCallbacks("settled"), 1)
		assert.Equal(t, []string{"0"}, s.Rows(t, fmt.Sprintf("SELECT count() FROM deliveries WHERE toUnixTimestamp64Milli(updated_at) < %d", began.UnixMilli())))
	})

	t.Run("deleted facts are rebuilt with the providers down", func(t *testing.T) {
		s.Providers.SetUberFault(simulator.Fault{Status: http.StatusServiceUnavailable})
		s.Providers.SetUltraPayFault(simulator.Fault{Status: http.StatusServiceUnavailable})
		defer s.Providers.SetUberFault(simulator.Fault{})
		defer s.Providers.SetUltraPayFault(simulator.Fault{})
		for view, table := range map[string]string{
			"receipts": "receipts", "receipt_events": "receipt_events", "voucher_events": "voucher_events", "voucher_programs": "voucher_programs",
			"payments": "payments", "refunds": "refunds", "statement_lines": "statement_copies", "statements": "statement_imports",
		} {
			require.NotEmpty(t, before[view])
			s.exec(t, "TRUNCATE TABLE tallyhook_store."+table)
		}
		s.replay(t, total, "--since", "1h")
		assert.Equal(t, before, s.views(t))
	})

	t.Run("refetch asks once for each event", func(t *testing.T) {
		receipts, fetches := played.Expected.Events[simulator.KindReceipt], s.Providers.Fetches()
		const totals = "SELECT environment, currency, count(), sum(amount) FROM receipts GROUP BY ALL ORDER BY ALL"
		want := s.Rows(t, totals)
		s.replay(t, receipts, "--source", "receipt", "--refetch")
		assert.Equal(t, receipts, s.Providers.Fetches()-fetches)
		assert.Equal(t, want, s.Rows(t, totals))
		assert.Equal(t, before["receipt_events"], s.views(t)["receipt_events"])
	})

	t.Run("refetch of a voucher event is not served by an earlier fetch", func(t *testing.T) {
		program := simulator.SampleProgram("grown", "10", "USD")
		s.Providers.PutProgram(program)
		webhook := s.Providers.VoucherWebhook(simulator.VoucherEvent{Type: simulator.VoucherUpdated, Program: program})
		s.Send(t, webhook)
		s.awaitState(t, webhook, "stored")
		s.Providers.PutProgram(simulator.SampleProgram("grown", "25", "USD"))
		s.replay(t, 1, "--key", webhook.EventID, "--refetch")
		assert.Equal(t, []string{"25"}, s.Rows(t, "SELECT usage_amount FROM voucher_programs WHERE program_id = 'grown'"))
	})

	t.Run("older state never wins", func(t *testing.T) {
		order := simulator.SampleOrder("corrected", "10", "USD")
		first := s.storeReceipt(t, order)
		between := time.Now().Format(time.RFC3339Nano)
		s.storeReceipt(t, order.AdjustedTo("12"))
		s.replay(t, 1, "--key", first.EventID)
		assert.Equal(t, []string{"12"}, s.Rows(t, "SELECT amount FROM receipts WHERE order_id = 'corrected'"))
		assert.Contains(t, s.CLI(t, "replay", "--key", first.EventID, "--key", "nobody's").Stderr, "Only 1 of the 2 keys")
		s.replay(t, 1, "--since", between)
		s.replay(t, total+2, "--until", between)
		assert.Equal(t, []string{"12"}, s.Rows(t, "SELECT amount FROM receipts WHERE order_id = 'corrected'"))
		assert.Equal(t, []string{"10", "12"}, s.Rows(t, "SELECT amount FROM receipt_events WHERE order_id = 'corrected' ORDER BY amount"))
	})

	t.Run("a dead letter replayed at once becomes a row", func(t *testing.T) {
		order := simulator.SampleOrder("refused", "7.5", "EUR")
		s.Providers.Override(simulator.KindReceipt, order.ID, simulator.Reply{Status: http.StatusBadRequest})
		s.awaitState(t, s.sendReceipt(t, order), "dead")
		s.Providers.ClearOverride(simulator.KindReceipt, order.ID)
		s.Providers.PutOrder(order)
		assert.Equal(t, "Replayed 1 event.\n", s.succeed(t, "replay", "--dead"))
		s.Await(t, "SELECT amount FROM receipts WHERE order_id = 'refused'", "7.5")
		s.drain(t)
		s.replay(t, 0, "--dead")
	})

	t.Run("a damaged broker message is skipped", func(t *testing.T) {
		require.NoError(t, s.store.Insert(t.Context(), warehouse.OneBatch(broker.Unreadable([]byte("noise"), assert.AnError))))
		result := s.CLI(t, "replay", "--dead", "--format", "json")
		assert.JSONEq(t, `{"replayed": 0, "skipped": 1}`, result.Stdout)
		assert.Contains(t, result.Stderr, "source broker")
	})

	t.Run("bad selections", func(t *testing.T) {
		for arguments, message := range map[string]string{
			"--refetch":               "say what to replay",
			"--all --dead":            "no other selector",
			"--since 01/10/2026":      "a date such as 2026-10-01",
			"--since 1h --until 2h":   "earlier than --until",
			"--key=":                  "a key is empty",
			"--key nobody's":          "no selected event has the key",
			"--dead --source=":        "--source is empty",
			"--source reciept --dead": "did you mean receipt?",
		} {
			requireRefused(t, s.CLI(t, append([]string{"replay"}, strings.Fields(arguments)...)...), message)
		}
	})

	t.Run("it waits for the enricher, and leaves room in the inbox", func(t *testing.T) { testReplayWaits(t, s, signer) })
}

func testReplayWaits(t *testing.T, s stack, signer simulator.RefundSigner) {
	const maxBytes = 128 << 10
	s.Stop(t)
	want := s.store.SQL().Rows(t, "SELECT count(), sum(amount) FROM receipts")
	s.exec(t, "TRUNCATE TABLE tallyhook_store.receipts")
	settings := s.Settings.With(harness.Settings{
		"TALLYHOOK_NATS_URL": teststack.NATS(t).URL(), "TALLYHOOK_STREAM_MAX_BYTES": fmt.Sprint(maxBytes), "TALLYHOOK_METRICS_LISTEN": "127.0.0.1:0",
	})
	harness.Start(t, settings, "console").AwaitReady(t, s.Console.URL)
	s.succeed(t, "books", "accept", "--yes")
	replay := harness.Start(t, settings, "replay", "--source", "receipt")
	require.Eventually(t, func() bool { return strings.Contains(replay.Output(), "waiting: the enricher") }, teststack.Patience, teststack.Tick)

	// The audit has found the lost receipts, so status exits with 1.
	status := decodeLines[consoleapi.Status](t, s.CLI(t, "status", "--format", "json").Stdout)[0]
	assert.Less(t, status.Streams[0].Bytes, uint64(maxBytes*3/4))
	receipts := sourceOf(t, status, "receipt")
	assert.Equal(t, status.Streams[0].Batches, *receipts.BacklogBatches)
	assert.Positive(t, *receipts.BacklogBatches)

	roomy := settings.With(harness.Settings{"TALLYHOOK_STREAM_MAX_BYTES": "8MiB"})
	enricher := harness.Start(t, roomy, "enricher")
	harness.Start(t, roomy, "sink")
	s.Await(t, "SELECT count(), sum(amount) FROM receipts", want...)
	<-replay.Exited()
	assert.Zero(t, replay.Stop(t), replay.Output())

	enricher.Stop(t)
	harness.Start(t, roomy, "ingest").AwaitReady(t, s.PublicURL)
	s.askRefund(t, signer, "unseen")
	status = decodeLines[consoleapi.Status](t, s.CLI(t, "status", "--format", "json").Stdout)[0]
	assert.EqualValues(t, 1, *sourceOf(t, status, "refund").BacklogBatches, "a refund that waits in the ledger is backlog too")
}
