package ledger

import (
	"encoding/hex"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const frozenAt events.Instant = 1_790_000_000_000_000

func frozenClaim(id string, amount events.Amount) Claim {
	return Claim{
		Request: Request{
			ID: id, OriginalTransactionID: "txn-1", OriginalMerchantReference: "order-1042", Amount: amount, Currency: "BRL", Description: "Pão frio",
		},
		Environment: "sandbox", ReceivedAt: frozenAt, Body: []byte(`{"id":"` + id + `"}`),
	}
}

// frozenLines set every stored field between them.
var frozenLines = map[string]*line{
	"waiting": {Money: Money{1_000_001, "BRL"}, State: State{Status: events.RefundPending, UpdatedAt: frozenAt + 1}, Outbox: true},
	"paid": {
		Money: Money{2_000_000, "BRL"}, State: State{Status: events.RefundSucceeded, SettledAt: frozenAt + 2, UpdatedAt: frozenAt + 3},
		Callback: Callback{Delivered: true, InDoubt: true},
	},
	"refused": {
		Money: Money{500_000, "BRL"}, State: State{Status: events.RefundFailed, FailedReason: "closed", SettledAt: frozenAt + 4, UpdatedAt: frozenAt + 5},
		Callback: Callback{Refusal: "Uber's API answered 400", RefusedAt: frozenAt + 6}, LeasedUntil: frozenAt + 7, SuccessInFlightUntil: frozenAt + 8,
	},
}

// The file has keys and values as the first release wrote them. Users' buckets hold the like, so it is never rewritten.
func TestTheLedgerOfTheFirstReleaseIsReadWhole(t *testing.T) {
	nats := teststack.Broker(t)
	bucket, err := nats.Bucket(t.Context(), "REFUNDS")
	require.NoError(t, err)
	entries, err := os.ReadFile("testdata/first_release.txt")
	require.NoError(t, err)
	for entry := range strings.Lines(string(entries)) {
		key, encoded, _ := strings.Cut(strings.TrimSpace(entry), " ")
		value, err := hex.DecodeString(encoded)
		require.NoError(t, err)
		_, err = bucket.Put(t.Context(), key, value)
		require.NoError(t, err)
	}
	ledger, err := Open(t.Context(), nats)
	require.NoError(t, err)

	payment, err := ledger.readPayment(t.Context(), "order-1042")
	require.NoError(t, err)
	assert.Equal(t, &Money{4_990_000, "BRL"}, payment.Registered)
	assert.Equal(t, frozenLines, payment.Refunds)
	for id, line := range frozenLines {
		refund, err := ledger.Get(t.Context(), id)
		require.NoError(t, err)
		assert.Equal(t, line.refund(frozenClaim(id, line.Amount)), refund)
	}

	_, err = ledger.Accept(t.Context(), frozenClaim("more", 1_990_000), true)
	assert.Equal(t, AmountExceeded, ruleOf(err))
	_, err = ledger.Accept(t.Context(), frozenClaim("more", 1_989_999), true)
	assert.NoError(t, err)

	// Those were the sandbox's, which leave the whole amount to production.
	balance, err := ledger.Register(t.Context(), "order-1042", "production", *payment.Registered, false)
	require.NoError(t, err)
	assert.True(t, balance.Refunded.IsZero())
	_, err = ledger.Accept(t.Context(), claimOf("real", "order-1042", 4_990_000), true)
	assert.NoError(t, err)
	_, err = ledger.Accept(t.Context(), claimOf("beyond", "order-1042", 1), true)
	assert.Equal(t, AmountExceeded, ruleOf(err))
}
