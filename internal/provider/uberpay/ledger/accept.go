package ledger

import (
	"context"
	"fmt"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/personal"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Accept returns the refund once it is on disk. A repeat gets the refund as it is now.
func (l *Ledger) Accept(ctx context.Context, claim Claim, requireRegistration bool) (refund Refund, err error) {
	err = l.transact(ctx, claim.OriginalMerchantReference, func() error {
		refund, err = l.tryAccept(ctx, claim, requireRegistration)
		return err
	})
	if refund.Description == personal.Erased || claim.Description == personal.Erased {
		claim.Description = refund.Description // A repeat is still one if an erasure has come between.
	}
	if err == nil && refund.Request != claim.Request {
		return Refund{}, &Violation{ConflictingRefund, fmt.Sprintf(
			"the refund %s was accepted earlier with another %s", payload.Quote(claim.ID), refund.difference(claim.Request))}
	}
	return refund, err
}

// tryAccept reads the payment, then writes the claim, then writes the payment.
//
// A claim that its payment does not list was left by a writer that crashed, or that is
// still at work. Before we replace such a claim, we write its payment back unchanged.
// That raises the payment's revision, so the other writer's last step fails.
func (l *Ledger) tryAccept(ctx context.Context, claim Claim, requireRegistration bool) (Refund, error) {
	found, err := l.find(ctx, claim.ID)
	switch {
	case err != nil || found.line != nil:
		return found.refund(), err
	case found.claim.Request == claim.Request && found.claim.Environment == claim.Environment:
		claim = found.claim
	case found.revision != 0:
		if err := l.writePayment(ctx, found.payment); err != nil {
			return Refund{}, err
		}
	}

	payment, err := l.readPayment(ctx, claim.OriginalMerchantReference)
	if err != nil {
		return Refund{}, err
	}
	if payment.Refunds[claim.ID] != nil {
		return Refund{}, errRaced
	}
	money := Money{Amount: claim.Amount, Currency: claim.Currency}
	if err := l.admit(ctx, payment, claim.Environment, money, requireRegistration); err != nil {
		return Refund{}, err
	}
	if err := write(ctx, l.store, claimPrefix+hash(claim.ID), &claim, found.revision); err != nil {
		return Refund{}, err
	}
	accepted := &line{Money: money, State: State{Status: events.RefundPending}}
	accepted.markChanged()
	payment.Refunds[claim.ID] = accepted
	return accepted.refund(claim), l.writePayment(ctx, payment)
}

func (l *Ledger) admit(ctx context.Context, p *payment, environment string, refund Money, requireRegistration bool) error {
	name := payload.Quote(p.Reference)
	switch {
	case p.Registered == nil && requireRegistration:
		return &Violation{NotSupported, "refund is not supported: the payment " + name + " is not registered"}
	case p.Registered == nil:
		return nil
	case p.Registered.Currency != refund.Currency:
		return &Violation{CurrencyMismatch, fmt.Sprintf("the refund is in %s, but the payment %s is in %s", refund.Currency, name, p.Registered.Currency)}
	}
	left := p.Registered.Amount.Decimal().Sub(refund.Amount.Decimal())
	if p.refunded().LessThanOrEqual(left) {
		return nil // It fits beside the refunds of both environments, so their claims need not be read.
	}
	own, err := l.inEnvironment(ctx, p, environment)
	if err != nil {
		return err
	}
	if refunded := own.refunded(); refunded.GreaterThan(left) {
		return &Violation{AmountExceeded, fmt.Sprintf(
			"amount exceeded: the refund is %s, and of the payment %s of %s, %s is already refunded", refund, name, p.Registered, refunded)}
	}
	return nil
}

func (r Request) difference(other Request) string {
	switch {
	case r.OriginalMerchantReference != other.OriginalMerchantReference:
		return "original_merchant_reference"
	case r.OriginalTransactionID != other.OriginalTransactionID:
		return "original_transaction_id"
	case r.Description != other.Description:
		return "description"
	default:
		return "amount"
	}
}
