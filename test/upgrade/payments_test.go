package upgrade

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestPaymentsOfFormat1AreCorrected(t *testing.T) {
	t.Parallel()
	instance := harness.StartRelease(t, harness.Format1, harness.Settings{"TALLYHOOK_RETRY_MISSING_FOR": "0s", "TALLYHOOK_POLL_INTERVAL": "0"})
	providers := instance.Providers
	announce := func(event simulator.PaymentEventType, payment simulator.Payment) {
		instance.Send(t, providers.PaymentWebhook(event, payment))
		instance.AwaitDrained(t)
	}
	won := simulator.SamplePayment("won", 1000, "usd")
	providers.PutPayment(won.WithStatus(simulator.StatusDisputeWon))
	announce(simulator.PaymentDisputed, won.WithStatus(simulator.StatusDisputed))
	providers.PutPayment(won.WithStatus(simulator.StatusRefunded))
	announce(simulator.PaymentRefunded, won.WithStatus(simulator.StatusRefunded))
	providers.Override(simulator.KindPayment, "yen", simulator.Reply{Body: []byte(`{"data":{"status":"succeeded","currency":"jpy"}}`)})
	announce(simulator.PaymentCompleted, simulator.SamplePayment("yen", 999999, "usd"))
	announce(simulator.PaymentCompleted, simulator.SamplePayment("forged", 500, "usd"))
	const payments = "SELECT transaction_id, status, amount, currency, verified, problem LIKE '%does not know%' FROM payments ORDER BY 1"
	require.Equal(t, []string{"forged|succeeded|5|USD|false|0", "won|dispute_won|10|USD|true|0", "yen|succeeded|9999.99|JPY|false|0"}, instance.Rows(t, payments))

	instance.Upgrade(t)
	corrected := []string{"forged|succeeded|5|USD|false|1", "won|refunded|10|USD|true|0", "yen|succeeded|null|JPY|false|0"}
	assert.Equal(t, corrected, instance.Rows(t, payments))
	succeed(t, instance, "replay", "--all")
	instance.AwaitDrained(t)
	assert.Equal(t, corrected, instance.Rows(t, payments))
}
