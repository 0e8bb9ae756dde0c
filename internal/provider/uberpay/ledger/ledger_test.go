package ledger

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/pkg/events"
)

func accept(t *testing.T, ledger *Ledger, claim Claim) {
	_, err := ledger.Accept(t.Context(), claim, false)
	require.NoError(t, err)
}

func settle(t *testing.T, ledger *Ledger, id string, status events.RefundStatus) {
	_, err := ledger.Settle(t.Context(), id, status, "")
	require.NoError(t, err)
}

func TestTheMerchantReferenceNeverChanges(t *testing.T) {
	assert.Equal(t, "thba7816bf8f01cfea414140de5dae22", Request{ID: "abc"}.MerchantReference())
}

func TestALateRegistrationNamesRefundsThatDoNotFit(t *testing.T) {
	ledger := open(t)
	for i := range 10 {
		accept(t, ledger, claimOf(fmt.Sprint(i), "p", events.MaxAmount))
	}
	foreign := claimOf("foreign", "p", 1)
	foreign.Currency = "EUR"
	accept(t, ledger, foreign)

	balance, err := ledger.Register(t.Context(), "p", "production", Money{events.MaxAmount, "BRL"}, false)
	require.NoError(t, err)
	assert.Equal(t, "refunds accepted earlier exceed the payment by 89999999999999.99991 BRL; a refund accepted earlier is in another currency", balance.Problem)
	_, err = ledger.Accept(t.Context(), claimOf("more", "p", 1), false)
	assert.Equal(t, AmountExceeded, ruleOf(err))
}

func TestAChangeDuringAPublishStaysMarked(t *testing.T) {
	ledger := open(t)
	accept(t, ledger, claimOf("a", "p", 1))
	var published []events.RefundStatus
	for range 3 {
		require.NoError(t, ledger.drain(t.Context(), "p", 0, func(_ context.Context, refund Refund) error {
			published = append(published, refund.Status)
			settle(t, ledger, "a", events.RefundFailed)
			return nil
		}))
	}
	assert.Equal(t, []events.RefundStatus{events.RefundPending, events.RefundFailed}, published)
}

func TestTheRelayFindsEarlierChangesAndOutlastsAFailure(t *testing.T) {
	nats := teststack.Broker(t)
	ledger, err := Open(t.Context(), nats)
	require.NoError(t, err)
	accept(t, ledger, claimOf("a", "p", 1))

	published, failure := make(chan Refund, 8), errors.New("the inbox is full")
	relay, err := NewRelay(t.Context(), nats, func(_ context.Context, refund Refund) (err error) {
		if err, failure = failure, nil; err == nil {
			published <- refund
		}
		return err
	}, teststack.Logger(t))
	require.NoError(t, err)
	ctx, stop := context.WithTimeout(t.Context(), teststack.Patience)
	go func() {
		defer close(published)
		assert.NoError(t, relay.Run(ctx))
	}()
	assert.Equal(t, claimOf("a", "p", 1), (<-published).Claim)
	stop()
	for again := range published {
		assert.Equal(t, "a", again.ID)
	}
}

// laggingStore answers its first read with an earlier entry, as a node does that has yet to apply a write.
type laggingStore struct {
	store
	earlier  []byte
	revision uint64
	caughtUp atomic.Bool
}

func (s *laggingStore) get(ctx context.Context, key string) ([]byte, uint64, error) {
	if !s.caughtUp.Swap(true) {
		return s.earlier, s.revision, nil
	}
	return s.store.get(ctx, key)
}

func TestTheRelayOutlastsANodeThatLagsBehindItsConsumer(t *testing.T) {
	nats := teststack.Broker(t)
	ledger, err := Open(t.Context(), nats)
	require.NoError(t, err)
	accept(t, ledger, claimOf("a", "p", 1))
	require.NoError(t, ledger.drain(t.Context(), "p", 0, func(context.Context, Refund) error { return nil }))
	lagging := &laggingStore{store: ledger.store}
	lagging.earlier, lagging.revision, err = ledger.store.get(t.Context(), paymentPrefix+hash("p"))
	require.NoError(t, err)
	settle(t, ledger, "a", events.RefundFailed)

	ctx, stop := context.WithTimeout(t.Context(), teststack.Patience)
	var published events.RefundStatus
	relay, err := NewRelay(ctx, nats, func(_ context.Context, refund Refund) error {
		published = refund.Status
		stop()
		return nil
	}, teststack.Logger(t))
	require.NoError(t, err)
	relay.ledger.store = lagging
	require.NoError(t, relay.Run(ctx))
	assert.Equal(t, events.RefundFailed, published)
}

func TestCallbacksTakeTurns(t *testing.T) {
	ledger := open(t)
	begin := func(id string, status events.RefundStatus) (*Lease, error) {
		_, lease, err := ledger.BeginCallback(t.Context(), id, status, 0)
		return lease, err
	}
	succeeding := func(id string) *Lease {
		accept(t, ledger, claimOf(id, "p", 1))
		settle(t, ledger, id, events.RefundSucceeded)
		lease, err := begin(id, events.RefundSucceeded)
		require.NoError(t, err)
		require.NotNil(t, lease)
		return lease
	}
	passTime := func(id string) {
		_, err := ledger.changeRefund(t.Context(), id, func(line *line) (bool, error) {
			line.LeasedUntil -= events.Instant(leaseTime / time.Microsecond)
			line.SuccessInFlightUntil -= events.Instant(leaseTime / time.Microsecond)
			return true, nil
		})
		require.NoError(t, err)
	}
	requireOnlyFailureIsDue := func(t *testing.T, id string) {
		lease, err := begin(id, events.RefundSucceeded)
		require.NoError(t, err)
		require.Nil(t, lease)
		lease, err = begin(id, events.RefundFailed)
		require.NoError(t, err)
		require.NotNil(t, lease)
	}

	t.Run("a failure waits for a success that is being told", func(t *testing.T) {
		lease := succeeding("a")
		settle(t, ledger, "a", events.RefundFailed)
		_, err := begin("a", events.RefundFailed)
		require.ErrorIs(t, err, ErrCallUnderWay)
		require.NoError(t, ledger.EndCallback(t.Context(), lease, Outcome{Delivered: true}))
		requireOnlyFailureIsDue(t, "a")
	})
	t.Run("and for one that got no answer, even if a retry got one", func(t *testing.T) {
		require.NoError(t, ledger.EndCallback(t.Context(), succeeding("b"), Outcome{Unanswered: true}))
		retry, err := begin("b", events.RefundSucceeded)
		require.NoError(t, err)
		require.NoError(t, ledger.EndCallback(t.Context(), retry, Outcome{Delivered: true}))
		settle(t, ledger, "b", events.RefundFailed)
		_, err = begin("b", events.RefundFailed)
		require.ErrorIs(t, err, ErrCallUnderWay)
		passTime("b")
		requireOnlyFailureIsDue(t, "b")
	})
	t.Run("the lease of a replica that died runs out", func(t *testing.T) {
		late := succeeding("c")
		settle(t, ledger, "c", events.RefundFailed)
		passTime("c")
		requireOnlyFailureIsDue(t, "c")
		require.NoError(t, ledger.EndCallback(t.Context(), late, Outcome{Delivered: true}))
		_, err := begin("c", events.RefundFailed)
		require.ErrorIs(t, err, ErrCallUnderWay, "the old lease must not end the new one")
	})
}
