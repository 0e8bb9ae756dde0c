package ledger

import (
	"context"

	"github.com/tallyhook/tallyhook/internal/payload"
)

// finding is what the ledger has under an id.
type finding struct {
	claim Claim
	// revision is that of the claim. Without a claim it is zero, and there is no payment.
	revision uint64
	payment  *payment
	// line is nil unless the refund is accepted.
	line *line
}

func (f finding) refund() Refund {
	if f.line == nil {
		return Refund{}
	}
	return f.line.refund(f.claim)
}

func (l *Ledger) find(ctx context.Context, id string) (found finding, err error) {
	if found.claim, found.revision, err = l.readClaim(ctx, id); err != nil || found.revision == 0 {
		return found, err
	}
	if found.payment, err = l.readPayment(ctx, found.claim.OriginalMerchantReference); err != nil {
		return found, err
	}
	if found.line = found.payment.Refunds[id]; found.line != nil {
		// Read the claim again: another request with this id may have replaced it before the payment listed the refund.
		found.claim, found.revision, err = l.readClaim(ctx, id)
	}
	return found, err
}

// Get returns an accepted refund.
func (l *Ledger) Get(ctx context.Context, id string) (Refund, error) {
	found, err := l.find(ctx, id)
	if err == nil && found.line == nil {
		err = &Violation{UnknownRefund, "the ledger has no refund with the id " + payload.Quote(id)}
	}
	return found.refund(), err
}

// changeRefund is changePayment for one accepted refund, which it returns as it then is.
func (l *Ledger) changeRefund(ctx context.Context, id string, change func(*line) (changed bool, err error)) (Refund, error) {
	refund, err := l.Get(ctx, id)
	if err != nil {
		return Refund{}, err
	}
	err = l.changePayment(ctx, refund.OriginalMerchantReference, func(payment *payment) (bool, error) {
		line := payment.Refunds[id]
		if line == nil {
			// Only a leader that has just been deposed can answer with an older entry.
			return false, errRaced
		}
		changed, err := change(line)
		refund = line.refund(refund.Claim)
		return changed, err
	})
	return refund, err
}
