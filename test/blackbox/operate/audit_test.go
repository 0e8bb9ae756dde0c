package operate

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay/ledger"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/pkg/events"
	"github.com/tallyhook/tallyhook/test/harness"
)

// audit returns each finding as "state kind place count", with its amounts as "currency due/stored".
func (s stack) audit(t *testing.T, wantExit int, args ...string) (findings []string) {
	t.Helper()
	result := s.CLI(t, append([]string{"audit", "--format", "json"}, args...)...)
	require.Equal(t, wantExit, result.ExitCode, result.Stdout+result.Stderr)
	var report consoleapi.AuditReport
	require.NoError(t, json.Unmarshal([]byte(result.Stdout), &report))
	for _, finding := range report.Findings {
		line := fmt.Sprint(finding.State, " ", finding.Kind, " ", finding.Place, " ", finding.Count)
		for _, sums := range finding.Amounts {
			line += fmt.Sprintf(" %s %s/%s", sums.Currency, sums.Due, sums.Stored)
		}
		findings = append(findings, line)
	}
	return findings
}

func (s stack) awaitNoTrouble(t *testing.T) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		result := s.CLI(t, "doctor")
		require.Zero(c, result.ExitCode, result.Stdout)
	}, teststack.Patience, 4*teststack.Tick)
}

// traffic sends receipts of 1 USD until stop is called, and requires that none is refused.
func (s stack) traffic(t *testing.T) (acknowledged *atomic.Int64, stop func()) {
	acknowledged = new(atomic.Int64)
	var stopped atomic.Bool
	var sender sync.WaitGroup
	sender.Go(func() {
		for !stopped.Load() {
			order := simulator.SampleOrder(fmt.Sprintf("live-%06d", acknowledged.Load()), "1", "USD")
			s.Providers.PutOrder(order)
			response, err := s.Sender.Post(t.Context(), s.Providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order}))
			if !assert.NoError(t, err) || !assert.Equal(t, http.StatusOK, response.Status) {
				return
			}
			acknowledged.Add(1)
		}
	})
	stop = func() { stopped.Store(true); sender.Wait() }
	t.Cleanup(stop)
	require.Eventually(t, func() bool { return acknowledged.Load() > 100 }, teststack.Patience, teststack.Tick)
	return acknowledged, stop
}

func TestAuditFindsAndMendsChangedTables(t *testing.T) {
	t.Parallel()
	s := startStack(t, nil)
	for id, fare := range map[string]string{"deleted": "10", "changed": "15", "hidden": "20", "orphan": "5"} {
		s.storeReceipt(t, simulator.SampleOrder(id, fare, "USD"))
	}
	const total = "SELECT sum(amount) FROM receipts"
	s.drain(t)
	assert.Empty(t, s.audit(t, 0))

	s.exec(t, "DELETE FROM tallyhook_store.receipts WHERE order_id = 'deleted'")
	s.exec(t, "ALTER TABLE tallyhook_store.receipts UPDATE amount = 99 WHERE order_id = 'changed' SETTINGS mutations_sync = 1")
	assert.Subset(t, s.audit(t, 1), []string{"mendable missing receipts 1 USD 10/0", "mendable different receipts 1 USD 15/99"})
	s.awaitTrouble(t, "audit", "tallyhook audit --repair")
	assert.Contains(t, s.CLI(t, "audit").Stdout, "10 USD should be there, and 0 USD was")
	assert.Empty(t, s.audit(t, 0, "--until", "2020-01-01"), "nothing arrived in this period")
	s.awaitTrouble(t, "audit", "not whole")
	assert.Contains(t, s.audit(t, 0, "--repair"), "mended missing receipts 1 USD 10/0")
	assert.Equal(t, []string{"50"}, s.Rows(t, total))
	assert.Empty(t, s.audit(t, 0))
	s.awaitNoTrouble(t)

	// The facts are whole here, and only the copy that the views read is not.
	require.NoError(t, s.store.Settle(t.Context(), nil))
	s.exec(t, "DELETE FROM tallyhook_store.settled_orders WHERE order_id = 'hidden'")
	require.Equal(t, []string{"30"}, s.Rows(t, total))
	assert.Equal(t, []string{"mendable different settled_orders 1 USD 20/0"}, s.audit(t, 1))
	s.audit(t, 0, "--repair")
	assert.Equal(t, []string{"50"}, s.Rows(t, total))

	s.exec(t, "DELETE FROM tallyhook_store.payloads WHERE position(body, 'orphan') > 0")
	assert.Subset(t, s.audit(t, 1, "--repair"), []string{"unmendable no_payload receipts 1 USD 0/5", "unmendable no_payload deliveries 1"})
	s.audit(t, 0, "--repair", "--accept-losses")
	assert.Empty(t, s.audit(t, 0))
	assert.Equal(t, []string{"50"}, s.Rows(t, total))
	s.awaitNoTrouble(t)
}

func TestAuditRaisesNoFalseAlarmBesideTraffic(t *testing.T) {
	t.Parallel()
	instance, _ := harness.StartPlayed(t, harness.Settings{"TALLYHOOK_RETRY_MISSING_FOR": "3s"})
	s := stack{Instance: instance}
	_, stop := s.traffic(t)
	defer stop()
	for range 3 {
		assert.Empty(t, s.audit(t, 0))
	}
}

func TestAPartThatCameBackEmptyIsNoticedAndRebuilt(t *testing.T) {
	t.Parallel()
	s := stack{Instance: harness.StartInstance(t, harness.Settings{"TALLYHOOK_POLL_INTERVAL": "0"})}
	s.storeReceipt(t, simulator.SampleOrder("only", "50", "USD"))
	s.drain(t)
	s.Stop(t)
	for _, table := range []string{"receipts", "settled_orders"} {
		files, err := filepath.Glob(filepath.Join(s.Settings["TALLYHOOK_DATA_DIR"], "clickhouse/data/data/tallyhook_store", table, "*", "data.*"))
		require.NoError(t, err)
		require.True(t, len(files) > 0 || table == "settled_orders")
		for _, file := range files {
			require.NoError(t, os.Truncate(file, 0))
		}
	}
	s.StartAgain(t)
	s.awaitTrouble(t, "clickhouse_parts", "tallyhook audit --repair")
	assert.Subset(t, s.audit(t, 1), []string{"mendable missing receipts 1 USD 50/0", "mendable detached_part receipts 1"})
	s.audit(t, 0, "--repair")
	assert.Equal(t, []string{"50"}, s.Rows(t, "SELECT sum(amount) FROM receipts"))
	s.awaitNoTrouble(t)
}

func TestAuditMendsEachStoreFromTheOther(t *testing.T) {
	t.Parallel()
	s := stack{Instance: harness.StartInstance(t, refundKey(t, simulator.UberPaySigner()).With(harness.Settings{"TALLYHOOK_POLL_INTERVAL": "0"}))}
	data, older := s.Settings["TALLYHOOK_DATA_DIR"], filepath.Join(t.TempDir(), "older")
	s.succeed(t, "refunds", "register", "paid", "6", "BRL")
	require.Equal(t, http.StatusCreated, s.refundStatus(t, "first"))
	s.AwaitDrained(t)
	s.Stop(t)
	require.NoError(t, exec.CommandContext(t.Context(), "cp", "-a", filepath.Join(data, "clickhouse"), older).Run())
	s.StartAgain(t)
	require.Equal(t, http.StatusCreated, s.refundStatus(t, "second"))
	s.AwaitDrained(t)
	const refunds = "SELECT refund_id, status, amount FROM refunds ORDER BY refund_id"

	s.Stop(t)
	require.NoError(t, os.RemoveAll(filepath.Join(data, "clickhouse")))
	require.NoError(t, os.Rename(older, filepath.Join(data, "clickhouse")))
	s.StartAgain(t)
	require.Equal(t, []string{"first|pending|3"}, s.Rows(t, refunds))
	assert.Contains(t, s.audit(t, 1), "mendable missing refunds 1 BRL 3/0")
	s.audit(t, 0, "--repair")
	s.Await(t, refunds, "first|pending|3", "second|pending|3")
	s.succeed(t, "refunds", "settle", "first", "--status", "succeeded")
	s.AwaitDrained(t)
	s.awaitNoTrouble(t)

	s.Stop(t)
	require.NoError(t, os.RemoveAll(filepath.Join(data, "nats")))
	s.StartAgain(t)
	require.Equal(t, http.StatusServiceUnavailable, s.refundStatus(t, "third"))
	s.audit(t, 0, "--repair")
	require.Eventually(t, func() bool { return s.refundStatus(t, "third") == http.StatusBadRequest }, teststack.Patience, teststack.Tick, "the payment is fully refunded")
	assert.Equal(t, http.StatusCreated, s.refundStatus(t, "second"), "a repeat gets its first answer")
	s.succeed(t, "refunds", "settle", "second", "--status", "succeeded")
	s.Await(t, refunds, "first|succeeded|3", "second|succeeded|3")
	s.AwaitDrained(t)
	assert.Empty(t, s.audit(t, 0))
}

func TestAuditFindsAChangeThatTheRelayPassedOver(t *testing.T) {
	t.Parallel()
	nats := teststack.NATS(t)
	s := stack{Instance: harness.StartInstance(t, refundKey(t, simulator.UberPaySigner()).With(harness.Settings{
		"TALLYHOOK_NATS_URL": nats.URL(), "TALLYHOOK_POLL_INTERVAL": "0",
	}))}
	require.Equal(t, http.StatusCreated, s.refundStatus(t, "first"))
	s.AwaitDrained(t)
	s.Stop(t)

	connection := teststack.Connect(t, broker.Options{URL: nats.URL()})
	refunds, err := ledger.Open(t.Context(), connection)
	require.NoError(t, err)
	_, err = refunds.Settle(t.Context(), "first", events.RefundFailed, "")
	require.NoError(t, err)
	relay, err := connection.JetStream().Consumer(t.Context(), ledger.Stream, ledger.RelayConsumer)
	require.NoError(t, err)
	change, err := relay.Next()
	require.NoError(t, err)
	require.NoError(t, change.DoubleAck(t.Context()))

	s.StartAgain(t)
	assert.Equal(t, []string{"mendable different refunds 1 BRL 3/3"}, s.audit(t, 1))
	s.audit(t, 0, "--repair")
	s.Await(t, "SELECT status, callback_state FROM refunds", "failed|delivered")
}
