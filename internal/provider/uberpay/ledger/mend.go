package ledger

import (
	"context"
	"fmt"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Account is a payment's entry, as Scan gives it.
type Account struct {
	Reference  string
	Registered *Money
	Refunds    []Standing
}

// Standing is what the ledger and the view refunds must agree on.
type Standing struct {
	ID string
	Money
	Status events.RefundStatus
	// Told says that Uber has taken the present status.
	Told bool
}

// Progress only grows in the life of a refund.
func (s Standing) Progress() int {
	progress := map[events.RefundStatus]int{events.RefundPending: 2, events.RefundSucceeded: 4, events.RefundFailed: 6}[s.Status]
	if s.Told {
		progress++
	}
	return progress
}

func (l *line) standing(id string) Standing {
	return Standing{ID: id, Money: l.Money, Status: l.Status, Told: l.Delivered}
}

// Scan reads every payment. One that changes meanwhile can come twice.
func Scan(ctx context.Context, nats *broker.Broker, yield func(Account) error) error {
	return nats.ScanBucket(ctx, bucketName, paymentPrefix+"*", func(key string, value []byte) error {
		var entry payment
		if err := decoder.Unmarshal(value, &entry); err != nil {
			return fmt.Errorf("decode the ledger's entry %s: %w", key, err)
		}
		account := Account{Reference: entry.Reference, Registered: entry.Registered}
		for id, line := range entry.Refunds {
			account.Refunds = append(account.Refunds, line.standing(id))
		}
		return yield(account)
	})
}

// Standing returns the zero value for a refund that is not accepted. Unsent says that the Relay has yet to pass on a change.
func (l *Ledger) Standing(ctx context.Context, id string) (standing Standing, unsent bool, _ error) {
	found, err := l.find(ctx, id)
	if err != nil || found.line == nil {
		return Standing{}, false, err
	}
	return found.line.standing(id), found.line.Outbox, nil
}

// Registered returns a payment's registered amount, or nil.
func (l *Ledger) Registered(ctx context.Context, account Account) (*Money, error) {
	payment, err := l.readPayment(ctx, account.Reference)
	if err != nil {
		return nil, err
	}
	return payment.Registered, nil
}

// RestoreRegistration registers the account's amount, unless the payment has one.
func (l *Ledger) RestoreRegistration(ctx context.Context, account Account) error {
	return l.changePayment(ctx, account.Reference, func(payment *payment) (bool, error) {
		if payment.Registered != nil {
			return false, nil
		}
		payment.Registered = account.Registered
		return true, nil
	})
}

// Republish has the Relay pass on a refund as it is. Uber is not told a result that it has taken or refused.
func (l *Ledger) Republish(ctx context.Context, id string) error {
	_, err := l.changeRefund(ctx, id, func(line *line) (bool, error) {
		line.Outbox = true
		return true, nil
	})
	return err
}

// Restore puts back a refund that the ledger has lost, or has in an earlier state. It was accepted
// once, so no rule is applied. It follows the steps of tryAccept.
func (l *Ledger) Restore(ctx context.Context, refund Refund) error {
	restored := &line{Money: Money{Amount: refund.Amount, Currency: refund.Currency}, State: refund.State, Callback: refund.Callback}
	// A result that Uber has neither taken nor refused is sent again.
	restored.Outbox = refund.Status != events.RefundPending && !refund.Callback.Delivered && refund.Callback.Refusal == ""
	return l.transact(ctx, refund.OriginalMerchantReference, func() error {
		found, err := l.find(ctx, refund.ID)
		if err != nil {
			return err
		}
		if found.line != nil {
			if found.line.standing(refund.ID).Progress() >= restored.standing(refund.ID).Progress() {
				return nil
			}
			found.payment.Refunds[refund.ID] = restored
			return l.writePayment(ctx, found.payment)
		}
		if found.revision != 0 {
			if err := l.writePayment(ctx, found.payment); err != nil {
				return err
			}
		}
		payment, err := l.readPayment(ctx, refund.OriginalMerchantReference)
		if err != nil {
			return err
		}
		if err := write(ctx, l.store, claimPrefix+hash(refund.ID), &refund.Claim, found.revision); err != nil {
			return err
		}
		payment.Refunds[refund.ID] = restored
		return l.writePayment(ctx, payment)
	})
}
