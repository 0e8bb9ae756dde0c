package ledger

import (
	"context"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// racer is a replica that makes one request to the bucket each time it is let.
type racer struct {
	claim   Claim
	proceed chan struct{}
	// waiting is false once the call has returned.
	waiting chan bool
	refund  Refund
	err     error
}

func startRacer(ctx context.Context, part tappedStore, claim Claim) *racer {
	r := &racer{claim: claim, proceed: make(chan struct{}), waiting: make(chan bool, 1)}
	part.tap = func(_ bool, request func() error) error {
		r.waiting <- true
		select {
		case <-r.proceed:
			return request()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	go func() {
		r.refund, r.err = part.replica().Accept(ctx, claim, false)
		close(r.waiting)
	}()
	<-r.waiting
	return r
}

// race draws the order of the racers' requests until all have their answer.
func race(t *rapid.T, racers []*racer) {
	for running := slices.Clone(racers); len(running) > 0; {
		next := rapid.IntRange(0, len(running)-1).Draw(t, "next")
		for range rapid.IntRange(1, 4).Draw(t, "requests") {
			running[next].proceed <- struct{}{}
			if !<-running[next].waiting {
				running = slices.Delete(running, next, next+1)
				break
			}
		}
	}
}

func TestOneIDIsAcceptedOnceInEveryOrderOfRequests(t *testing.T) {
	ledger := open(t)
	rapid.Check(t, func(t *rapid.T) {
		part := emptyPart(ledger)
		var racers []*racer
		for range 4 {
			claim := claimOf("id", rapid.SampledFrom(references).Draw(t, "reference"), events.Amount(rapid.IntRange(1, 2).Draw(t, "amount")))
			racers = append(racers, startRacer(t.Context(), part, claim))
		}
		race(t, racers)

		winner, err := part.replica().Get(t.Context(), "id")
		require.NoError(t, err)
		for _, r := range racers {
			if r.claim.Request == winner.Request {
				require.NoError(t, r.err)
				require.Equal(t, winner, r.refund)
			} else {
				require.Equal(t, ConflictingRefund, ruleOf(r.err))
			}
		}
		for _, reference := range references {
			balance, err := part.replica().Register(t.Context(), reference, "production", Money{9, "BRL"}, false)
			require.NoError(t, err)
			var want events.Amount
			if reference == winner.OriginalMerchantReference {
				want = winner.Amount
			}
			require.Equal(t, want.String(), balance.Refunded.String())
		}
	})
}

func TestRacingRefundsFillAPaymentExactly(t *testing.T) {
	ledger := open(t)
	rapid.Check(t, func(t *rapid.T) {
		part := emptyPart(ledger)
		_, err := part.replica().Register(t.Context(), "p", "production", Money{2, "BRL"}, false)
		require.NoError(t, err)
		var racers []*racer
		for _, id := range []string{"a", "a", "b", "c"} {
			racers = append(racers, startRacer(t.Context(), part, claimOf(id, "p", 1)))
		}
		race(t, racers)

		require.Equal(t, ruleOf(racers[0].err), ruleOf(racers[1].err), "copies of one request")
		require.ElementsMatch(t, []Rule{"", "", AmountExceeded}, []Rule{ruleOf(racers[1].err), ruleOf(racers[2].err), ruleOf(racers[3].err)})
	})
}

func TestAClaimThatLostIsNotTakenForTheRefund(t *testing.T) {
	part := emptyPart(open(t))
	_, err := part.crashingAt(1, true).Accept(t.Context(), claimOf("id", "p", 1), false)
	require.ErrorIs(t, err, errCrashed)

	retry := startRacer(t.Context(), part, claimOf("id", "p", 1))
	retry.proceed <- struct{}{} // It reads its own claim.
	<-retry.waiting
	accept(t, part.replica(), claimOf("id", "p", 2))
	for waiting := true; waiting; waiting = <-retry.waiting {
		retry.proceed <- struct{}{}
	}
	require.Equal(t, ConflictingRefund, ruleOf(retry.err))
}
