// Package operate tests status, deliveries, replay, doctor, metrics and the runbook from outside.
package operate

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

// stack is an instance whose tables the test can reach.
type stack struct {
	*harness.Instance
	store teststack.Store
}

func startStack(t *testing.T, changes harness.Settings) stack {
	store := teststack.Warehouse(t)
	return stack{store: store, Instance: harness.StartInstance(t, harness.Settings{
		"TALLYHOOK_CLICKHOUSE_URL":        store.Server.WriterURL(),
		"TALLYHOOK_CLICKHOUSE_READER_URL": store.Server.ReaderURL(),
		"TALLYHOOK_RETRY_MISSING_FOR":     "0s",
		"TALLYHOOK_POLL_INTERVAL":         "0",
	}.With(changes))}
}

func (s stack) exec(t *testing.T, sql string) {
	t.Helper()
	require.NoError(t, s.store.Conn().Exec(t.Context(), sql))
}

// succeed runs a command that must exit with 0, and returns its output.
func (s stack) succeed(t *testing.T, args ...string) string {
	t.Helper()
	result := s.CLI(t, args...)
	require.Zero(t, result.ExitCode, result.Stderr)
	return result.Stdout
}

func (s stack) awaitState(t *testing.T, webhook simulator.Webhook, state string) {
	t.Helper()
	s.Await(t, "SELECT state FROM deliveries WHERE event_key = '"+webhook.EventID+"'", state)
}

// drain waits until the streams are empty. They are read in the order in which events pass them.
func (s stack) drain(t *testing.T) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		status, err := consoleapi.Get[consoleapi.Status](t.Context(), s.Console, consoleapi.StatusPath)
		require.NoError(c, err)
		require.Len(c, status.Streams, 3)
		for _, stream := range status.Streams {
			assert.Zero(c, stream.Batches, stream.Stream)
		}
	}, teststack.Patience, 2*teststack.Tick)
}

func (s stack) sendReceipt(t *testing.T, order simulator.Order) simulator.Webhook {
	t.Helper()
	webhook := s.Providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order})
	s.Send(t, webhook)
	return webhook
}

func (s stack) storeReceipt(t *testing.T, order simulator.Order) simulator.Webhook {
	t.Helper()
	s.Providers.PutOrder(order)
	webhook := s.sendReceipt(t, order)
	s.awaitState(t, webhook, "stored")
	return webhook
}

// refundKey returns the setting that turns refunds on, for calls by the signer.
func refundKey(t *testing.T, signer simulator.RefundSigner) harness.Settings {
	file, err := signer.WritePublicKey(t.TempDir())
	require.NoError(t, err)
	return harness.Settings{"TALLYHOOK_UBERPAY_PUBLIC_KEY_FILES": file}
}

// askRefund has a refund of 3 BRL accepted, and returns the answer.
func (s stack) askRefund(t *testing.T, signer simulator.RefundSigner, id string) simulator.RefundAnswer {
	t.Helper()
	sender := s.Providers.RefundSender(s.PublicURL)
	sender.Signer = signer
	answer, err := sender.Deliver(t.Context(), simulator.Refund{ID: id, Reference: "payment-" + id, Amount: decimal.NewFromInt(3), Currency: "BRL"}.Body())
	require.NoError(t, err)
	require.Equal(t, http.StatusCreated, answer.HTTPStatus)
	return answer
}

func decodeLines[T any](t *testing.T, output string) []T {
	t.Helper()
	var values []T
	for line := range strings.Lines(output) {
		var value T
		require.NoError(t, json.Unmarshal([]byte(line), &value), line)
		values = append(values, value)
	}
	return values
}

func requireRefused(t *testing.T, result harness.Result, message string) {
	t.Helper()
	require.Equal(t, 2, result.ExitCode, result.Stdout+result.Stderr)
	assert.Contains(t, result.Stderr, message)
	assert.Empty(t, result.Stdout)
}
