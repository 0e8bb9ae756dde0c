package ledger

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tallyhook/tallyhook/pkg/events"
)

var (
	ids        = []string{"a", "A", "a.b *>", "ü/+="}
	references = []string{"p", "p.*"}
	anyMoney   = rapid.Custom(func(t *rapid.T) Money {
		return Money{events.Amount(rapid.IntRange(0, 6).Draw(t, "amount")), rapid.SampledFrom([]string{"BRL", "BRL", "BRL", "EUR"}).Draw(t, "currency")}
	})
)

type modelRefund struct {
	Request
	status events.RefundStatus
}

// model is the rules without keys, revisions or marks. Its exported methods are the steps that rapid takes.
type model struct {
	part       tappedStore
	registered map[string]Money
	refunds    map[string]modelRefund
	published  map[string]modelRefund
	// environments are those of the accepted refunds, by id.
	environments map[string]string
}

func (m *model) replica(t *rapid.T) *Ledger {
	return m.part.crashingAt(rapid.SampledFrom([]int{0, 0, 0, 1, 2, 3}).Draw(t, "crash at"), rapid.Bool().Draw(t, "after it"))
}

// actual settles what a crash has left open: whether the call took effect.
func (m *model) actual(t *rapid.T, id string) modelRefund {
	refund, err := m.part.replica().Get(t.Context(), id)
	require.Contains(t, []Rule{"", UnknownRefund}, ruleOf(err))
	return modelRefund{refund.Request, refund.Status}
}

func (m *model) verdict(request Request, environment string, strict bool) Rule {
	if earlier, repeat := m.refunds[request.ID]; repeat {
		if earlier.Request != request {
			return ConflictingRefund
		}
		return ""
	}
	paid, registered := m.registered[request.OriginalMerchantReference]
	left := paid.Amount
	for _, refund := range m.refunds {
		if m.environments[refund.ID] != environment {
			continue
		}
		if refund.OriginalMerchantReference == request.OriginalMerchantReference && refund.Currency == paid.Currency && refund.status != events.RefundFailed {
			left -= refund.Amount
		}
	}
	switch {
	case !registered && strict:
		return NotSupported
	case registered && paid.Currency != request.Currency:
		return CurrencyMismatch
	case registered && request.Amount > left:
		return AmountExceeded
	default:
		return ""
	}
}

func (m *model) Accept(t *rapid.T) {
	money := anyMoney.Draw(t, "refund")
	claim := claimOf(rapid.SampledFrom(ids).Draw(t, "id"), rapid.SampledFrom(references).Draw(t, "reference"), money.Amount)
	claim.Currency = money.Currency
	claim.Environment = rapid.SampledFrom([]string{"production", "production", "sandbox"}).Draw(t, "environment")
	earlier, repeat := m.refunds[claim.ID]
	if repeat && rapid.Bool().Draw(t, "same content") {
		claim.Request = earlier.Request
	}
	strict := rapid.Bool().Draw(t, "strict")
	want := m.verdict(claim.Request, claim.Environment, strict)
	refund, err := m.replica(t).Accept(t.Context(), claim, strict)
	crashed := errors.Is(err, errCrashed)
	if want == "" && !repeat && (!crashed || m.actual(t, claim.ID) != modelRefund{}) {
		m.refunds[claim.ID] = modelRefund{claim.Request, events.RefundPending}
		m.environments[claim.ID] = claim.Environment
	}
	if !crashed {
		require.Equal(t, want, ruleOf(err))
	}
	if err == nil {
		require.Equal(t, m.refunds[claim.ID], modelRefund{refund.Request, refund.Status})
	}
}

func (m *model) Register(t *rapid.T) {
	reference, money, replace := rapid.SampledFrom(references).Draw(t, "reference"), anyMoney.Draw(t, "payment"), rapid.Bool().Draw(t, "replace")
	_, err := m.part.replica().Register(t.Context(), reference, "production", money, replace)
	if before, registered := m.registered[reference]; registered && before != money && !replace {
		require.Equal(t, AlreadyRegistered, ruleOf(err))
		return
	}
	require.NoError(t, err)
	m.registered[reference] = money
}

func (m *model) Settle(t *rapid.T) {
	id := rapid.SampledFrom(ids).Draw(t, "id")
	status := rapid.SampledFrom([]events.RefundStatus{events.RefundSucceeded, events.RefundFailed}).Draw(t, "status")
	_, err := m.replica(t).Settle(t.Context(), id, status, "")
	switch refund, known := m.refunds[id]; {
	case !known:
		require.Equal(t, UnknownRefund, ruleOf(err))
	case refund.status == events.RefundFailed && status != refund.status:
		require.Equal(t, AlreadyFailed, ruleOf(err))
	case err == nil || m.actual(t, id).status == status:
		m.refunds[id] = modelRefund{refund.Request, status}
	default:
		require.ErrorIs(t, err, errCrashed)
	}
}

func (m *model) publish(_ context.Context, refund Refund) error {
	m.published[refund.ID] = modelRefund{refund.Request, refund.Status}
	return nil
}

func (m *model) Relay(t *rapid.T) {
	publish := m.publish
	if rapid.Bool().Draw(t, "the inbox is down") {
		publish = func(context.Context, Refund) error { return errCrashed }
	}
	if err := m.replica(t).drain(t.Context(), rapid.SampledFrom(references).Draw(t, "reference"), 0, publish); err != nil {
		require.ErrorIs(t, err, errCrashed)
	}
}

func (m *model) Check(*rapid.T) {}

func TestTheLedgerFollowsTheModelThroughCrashes(t *testing.T) {
	ledger := open(t)
	rapid.Check(t, func(t *rapid.T) {
		m := &model{part: emptyPart(ledger), registered: map[string]Money{}, refunds: map[string]modelRefund{}, published: map[string]modelRefund{}}
		m.environments = map[string]string{}
		t.Repeat(rapid.StateMachineActions(m))
		for _, id := range ids {
			require.Equal(t, m.refunds[id], m.actual(t, id))
		}
		for _, reference := range references {
			require.NoError(t, m.part.replica().drain(t.Context(), reference, 0, m.publish))
		}
		require.Equal(t, m.refunds, m.published)
	})
}
