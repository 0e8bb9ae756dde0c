package pipeline_test

import (
	"net/http"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/demo"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

const statesBySource = "SELECT source, state, count() FROM deliveries GROUP BY ALL ORDER BY ALL"

func sendOneOfEach(t *testing.T, instance *harness.Instance, id string) {
	t.Helper()
	providers := instance.Providers
	order, program, payment := simulator.SampleOrder(id, "10", "EUR"), simulator.SampleProgram(id, "5", "EUR"), simulator.SamplePayment(id, 1999, "EUR")
	providers.PutOrder(order)
	providers.PutProgram(program)
	providers.PutPayment(payment)
	instance.Send(t,
		providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order}),
		providers.VoucherWebhook(simulator.VoucherEvent{Type: simulator.VoucherCodeClaimed, Program: program}),
		providers.PaymentWebhook(simulator.PaymentCompleted, payment))
}

func TestAnOutageOfOneProviderDelaysOnlyWhatNeedsIt(t *testing.T) {
	t.Parallel()
	instance := harness.StartInstance(t, nil)
	instance.Providers.SetUberFault(simulator.Fault{Status: http.StatusServiceUnavailable})
	sendOneOfEach(t, instance, "first")
	instance.Await(t, statesBySource, "receipt|pending|1", "ultrapay|stored|1", "voucher|pending|1")
	assert.Equal(t, []string{"19.99|true"}, instance.Rows(t, "SELECT amount, verified FROM payments"))
	assert.Equal(t, []string{"first"}, instance.Rows(t, "SELECT program_id FROM voucher_events"))
	assert.Contains(t, instance.Rows(t, "SELECT reason FROM deliveries WHERE source = 'receipt'")[0], "503")
	assert.Empty(t, instance.Rows(t, "SELECT order_id FROM receipts"))

	instance.Providers.SetUberFault(simulator.Fault{})
	instance.Providers.SetUltraPayFault(simulator.Fault{Drop: true})
	sendOneOfEach(t, instance, "second")
	instance.Await(t, statesBySource, "receipt|stored|2", "ultrapay|pending|1", "ultrapay|stored|1", "voucher|stored|2")
	assert.Equal(t, []string{"20"}, instance.Rows(t, "SELECT sum(amount) FROM receipts"))
	assert.Equal(t, []string{"39.98|1"}, instance.Rows(t, "SELECT sum(amount), countIf(verified) FROM payments"))

	instance.Providers.SetUltraPayFault(simulator.Fault{})
	instance.Await(t, "SELECT countIf(verified) FROM payments", "2")
}

func TestEverythingSurvivesARestart(t *testing.T) {
	t.Parallel()
	instance := harness.StartInstance(t, nil)
	scenario := simulator.NewScenario(simulator.ScenarioOptions{Seed: 7, Size: 0.1, OmitDisputeOutcomes: true})
	// The fetches hang, so that all of it is still under way when the process ends.
	instance.Providers.SetUberFault(simulator.Fault{Latency: time.Hour})
	played, err := instance.Providers.Play(t.Context(), scenario, instance.Sender, simulator.PlayOptions{})
	require.NoError(t, err)
	require.Zero(t, played.Unacknowledged)

	require.Zero(t, instance.Stop(t))
	instance.StartAgain(t)
	instance.Kill()
	instance.Providers.SetUberFault(simulator.Fault{})
	instance.StartAgain(t)
	instance.AwaitDrained(t)
	found, err := demo.FindTotals(t.Context(), instance.Console)
	require.NoError(t, err)
	assert.Equal(t, played.Expected.Figures(), found.Figures())
	assert.Equal(t, []string{"stored"}, instance.Rows(t, "SELECT DISTINCT state FROM deliveries"))

	// Uber retries for an hour, far beyond any window in which the broker would notice a repeat.
	tokenRequests := instance.Providers.TokenRequests()
	require.Zero(t, instance.Stop(t))
	instance.StartAgain(t)
	for _, delivery := range played.Deliveries[:100] {
		instance.Send(t, delivery.Webhook)
	}
	instance.AwaitDrained(t)
	found, err = demo.FindTotals(t.Context(), instance.Console)
	require.NoError(t, err)
	assert.Equal(t, played.Expected.Figures(), found.Figures())
	assert.Equal(t, tokenRequests, instance.Providers.TokenRequests(), "the tokens are kept")
}

func TestACrashedEngineIsRestartedAndNoSecretIsShown(t *testing.T) {
	t.Parallel()
	instance := harness.StartInstance(t, harness.Settings{"TALLYHOOK_LOG_LEVEL": "debug"})
	require.NoError(t, syscall.Kill(instance.ChildPID(t), syscall.SIGKILL))

	program, code := simulator.SampleProgram("p", "5", "EUR"), simulator.Code{UUID: "code-uuid", Text: "WORTH-MONEY"}
	instance.Providers.PutProgram(program)
	claim := instance.Providers.VoucherWebhook(simulator.VoucherEvent{Type: simulator.VoucherCodeClaimed, Program: program, Code: code})
	truncated := claim
	truncated.Body = claim.Body[:len(claim.Body)-1]
	instance.Send(t, claim, truncated)
	sendOneOfEach(t, instance, "after")
	instance.Await(t, statesBySource, "receipt|stored|1", "ultrapay|stored|1", "voucher|dead|1", "voucher|stored|2")
	assert.Regexp(t, `(?m)^ok +clickhouse_engine +the tested build`, instance.CLI(t, "doctor").Stdout)

	_, shown := harness.Get(t, instance.Console.URL+"/metrics")
	require.Contains(t, shown, "tallyhook_ingest_requests_total")
	shown += instance.Output()
	for _, view := range instance.Rows(t, "SHOW TABLES") {
		shown += strings.Join(instance.Rows(t, "SELECT * FROM "+view), "\n")
	}
	require.Contains(t, shown, code.UUID)
	credentials := instance.Providers.Credentials()
	for _, secret := range []string{code.Text, credentials.UberSigningKey, credentials.UberClientSecret, credentials.UltraPayURLToken, credentials.UltraPaySecretKey} {
		assert.NotContains(t, shown, secret)
	}
}
