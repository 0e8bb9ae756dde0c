package polling_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestAPaymentShowsTheLatestWordOfTheAPI(t *testing.T) {
	instance := harness.StartInstance(t, harness.Settings{"TALLYHOOK_POLL_INTERVAL": "300ms", "TALLYHOOK_RETRY_MISSING_FOR": "0s"})
	providers := instance.Providers
	payment := func(id string) (simulator.Payment, string) {
		sample := simulator.SamplePayment(id, 1000, "usd")
		sample.CreatedAt, sample.CompletedAt = time.Now(), time.Now()
		return sample, "SELECT status, amount, currency, verification, problem FROM payments WHERE transaction_id = '" + id + "'"
	}

	t.Run("a dispute is won, and the refund's webhook is lost", func(t *testing.T) {
		disputed, shown := payment("disputed")
		disputed.Status = simulator.StatusDisputed
		providers.PutPayment(disputed)
		instance.Send(t, providers.PaymentWebhook(simulator.PaymentDisputed, disputed))
		for _, status := range []simulator.PaymentStatus{simulator.StatusDisputed, simulator.StatusDisputeWon, simulator.StatusRefunded} {
			providers.PutPayment(disputed.WithStatus(status))
			instance.Await(t, shown, string(status)+"|10|USD|confirmed|")
		}
	})

	t.Run("the API does not know a payment, and later does", func(t *testing.T) {
		late, shown := payment("late")
		instance.Send(t, providers.PaymentWebhook(simulator.PaymentCompleted, late))
		instance.Await(t, shown, "succeeded|10|USD|not_found|UltraPay's API does not know this payment")
		providers.PutPayment(late)
		instance.Await(t, shown, "succeeded|10|USD|confirmed|")
	})

	t.Run("an inactive group says nothing of a payment, and a later poll does", func(t *testing.T) {
		unknown, shown := payment("unknown")
		refuse := func(code string) {
			providers.Override(simulator.KindPayment, unknown.ID, simulator.Reply{Status: http.StatusNotFound, Body: []byte(`{"error":{"code":"` + code + `"}}`)})
		}
		refuse("GROUP_NOT_FOUND")
		instance.Send(t, providers.PaymentWebhook(simulator.PaymentCompleted, unknown))
		instance.Await(t, "SELECT state FROM deliveries WHERE subject_id = 'unknown'", "dead")
		assert.Equal(t, []string{"succeeded|10|USD|unchecked|"}, instance.Rows(t, shown))
		refuse("TRANSACTION_NOT_FOUND")
		instance.Await(t, shown, "succeeded|10|USD|not_found|UltraPay's API does not know this payment")
	})

	t.Run("an answer without an amount replaces none, and lends its currency to none", func(t *testing.T) {
		for currency, want := range map[string]string{"usd": "10|USD|unchecked", "jpy": "null|JPY|contradicted"} {
			sample, _ := payment(currency)
			providers.Override(simulator.KindPayment, currency, simulator.Reply{Body: []byte(`{"data":{"status":"succeeded","currency":"` + currency + `"}}`)})
			instance.Send(t, providers.PaymentWebhook(simulator.PaymentCompleted, sample))
			instance.Await(t, "SELECT amount, currency, verification FROM payments WHERE fetched_at IS NOT NULL AND transaction_id = '"+currency+"'", want)
		}
	})
}
