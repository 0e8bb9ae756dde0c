package ultrapay

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

func TestOnlyAnAnswerWithNewsIsStored(t *testing.T) {
	for _, c := range []struct {
		status, verification, answer string
		stored                       bool
	}{
		{"disputed", "confirmed", `"disputed","amount":1990,"currency":"usd"`, false},
		{"disputed", "confirmed", `"dispute_lost","amount":1990,"currency":"usd"`, true},
		{"disputed", "confirmed", `"refunded","amount":1990,"currency":"usd"`, true},
		{"succeeded", "confirmed", `"succeeded","amount":2000,"currency":"usd"`, true},
		{"succeeded", "confirmed", `"succeeded","amount":1990,"currency":"eur"`, true},
		{"succeeded", "unchecked", `"succeeded","amount":1990,"currency":"usd"`, true},
		{"succeeded", "unchecked", `"succeeded"`, false},
		{"succeeded", "not_found", `"succeeded"`, true},
		{"failed", "contradicted", `"failed","amount":1990,"currency":"usd"`, false},
		{"failed", "contradicted", `"succeeded","amount":1990,"currency":"usd"`, true},
	} {
		actual, err := Payments{}.readAnswer("t", events.Resource{Body: []byte(`{"data":{"status":` + c.answer + `}}`)})
		require.NoError(t, err)
		shown := shownPayment{status: c.status, verification: c.verification, amount: "19.9", currency: "USD"}
		assert.Equal(t, c.stored, shown.changedBy(actual), "%+v", c)
	}
}

func TestAStoredPollIsReadWithoutKeys(t *testing.T) {
	reading, err := Polls{}.Read(provider.OwnEvent(SourcePoll, 1, map[string]string{"transactionId": "t1"}))
	require.NoError(t, err)
	result, err := reading.Lookup.Complete(events.Resource{Body: []byte(`{"data":{"status":"dispute_won","amount":1999,"currency":"usd"}}`)})
	require.NoError(t, err)
	assert.Equal(t, "19.99", result.Facts.PaymentCheck.Amount.String())
	assert.Nil(t, result.Facts.PaymentEvent)
	_, err = reading.Lookup.Fetch(t.Context())
	assert.ErrorContains(t, err, "no UltraPay API keys")
}
