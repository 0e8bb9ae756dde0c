package uberpay

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// The texts are as the first release stored them among the payloads, where a replay finds them. They are never rewritten.
func TestThePayloadsOfTheFirstReleaseAreReadWhole(t *testing.T) {
	const at events.Instant = 1_790_000_000_000_000
	result, err := refundFacts(events.Resource{Body: []byte(`{"id":"refused","original_transaction_id":"txn-1",` +
		`"original_merchant_reference":"order-1042","amount_e5":500000,"currency":"BRL","description":"Pão frio","environment":"sandbox",` +
		`"received_at":1790000000000000,"status":"failed","failed_reason":"closed","settled_at":1790000000000004,"updated_at":1790000000000005}`)})
	require.NoError(t, err)
	assert.Equal(t, &events.Refund{
		ID: "refused", MerchantReference: "th83c874d33e8bff73caaa762c79cd1e", OriginalTransactionID: "txn-1", OriginalMerchantReference: "order-1042",
		Amount: 500_000, Currency: "BRL", Description: "Pão frio", Environment: "sandbox", RequestedAt: at,
		Status: events.RefundFailed, FailedReason: "closed", SettledAt: at + 4, UpdatedAt: at + 5,
	}, result.Facts.Refund)

	outcome := events.Resource{Body: []byte(`{"outcome":"assumed"}`)}
	callback, err := Callbacks{}.Read(&events.Envelope{
		Body: []byte(`{"refund_id":"refused","status":"failed","environment":"sandbox"}`), Resource: &outcome,
	})
	require.NoError(t, err)
	assert.Equal(t, "refused:failed", callback.Key)
	assert.Equal(t, "sandbox", callback.Environment)
	assert.Nil(t, callback.Action)
	result, err = callback.Lookup.Complete(outcome)
	require.NoError(t, err)
	assert.Contains(t, result.Problem, "taken as delivered")
}
