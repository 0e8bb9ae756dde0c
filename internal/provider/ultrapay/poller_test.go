package ultrapay

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

func TestOnlyAnAnswerThatTheViewWouldShowIsStored(t *testing.T) {
	for _, c := range []struct {
		shown  shownPayment
		answer string
		stored bool
	}{
		{shownPayment{status: "disputed", verified: true}, "disputed", false},
		{shownPayment{status: "disputed", verified: true}, "dispute_lost", true},
		{shownPayment{status: "disputed", verified: true}, "succeeded", false},
		{shownPayment{status: "succeeded"}, "succeeded", true},
		{shownPayment{status: "refunded"}, "succeeded", false},
		{shownPayment{status: "failed", contradicted: true}, "failed", false},
		{shownPayment{status: "failed", contradicted: true}, "succeeded", true},
	} {
		assert.Equal(t, c.stored, c.shown.changedBy(&events.Payment{Status: c.answer, Stage: stageOf(c.answer, "")}), "%+v", c)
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
