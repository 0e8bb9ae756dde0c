package ledger

import (
	"context"
	"fmt"

	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Balance is how much of a registered payment is refunded.
type Balance struct {
	// Refunded is in major units of the payment's currency.
	Refunded decimal.Decimal
	// Problem is set if refunds that were accepted earlier do not fit the payment.
	Problem string
}

// Register records a payment's amount. It does so even if earlier refunds do not
// fit it, since an unregistered payment would let yet more of them through.
// The amount holds for each environment apart, and the balance is that of the one named.
func (l *Ledger) Register(ctx context.Context, reference, environment string, money Money, replace bool) (balance Balance, err error) {
	err = l.changePayment(ctx, reference, func(payment *payment) (bool, error) {
		before := payment.Registered
		if before != nil && *before != money && !replace {
			return false, &Violation{AlreadyRegistered, fmt.Sprintf("the payment %s is already registered as %s", payload.Quote(reference), before)}
		}
		payment.Registered = &money
		own, err := l.inEnvironment(ctx, payment, environment)
		if err != nil {
			return false, err
		}
		balance = own.balance()
		return before == nil || *before != money, nil
	})
	return balance, err
}

// inEnvironment returns a copy of the payment, to be read only, without the refunds of other environments.
func (l *Ledger) inEnvironment(ctx context.Context, whole *payment, environment string) (*payment, error) {
	part := &payment{Reference: whole.Reference, Registered: whole.Registered, Refunds: map[string]*line{}}
	for id, line := range whole.Refunds {
		claim, _, err := l.readClaim(ctx, id)
		if err != nil {
			return nil, err
		}
		if claim.Environment == environment {
			part.Refunds[id] = line
		}
	}
	return part, nil
}

// refunded is a decimal, as refunds accepted before the registration can add up to more than an Amount holds.
func (p *payment) refunded() (sum decimal.Decimal) {
	for _, line := range p.Refunds {
		if line.Status != events.RefundFailed && line.Currency == p.Registered.Currency {
			sum = sum.Add(line.Amount.Decimal())
		}
	}
	return sum
}

func (p *payment) balance() Balance {
	balance := Balance{Refunded: p.refunded()}
	if excess := balance.Refunded.Sub(p.Registered.Amount.Decimal()); excess.IsPositive() {
		balance.Problem = fmt.Sprintf("refunds accepted earlier exceed the payment by %s %s", excess, p.Registered.Currency)
	}
	for _, line := range p.Refunds {
		if line.Status != events.RefundFailed && line.Currency != p.Registered.Currency {
			balance.Problem = payload.JoinProblems(balance.Problem, "a refund accepted earlier is in another currency")
			break
		}
	}
	return balance
}
