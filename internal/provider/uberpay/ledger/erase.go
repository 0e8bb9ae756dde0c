package ledger

import (
	"context"
	"fmt"
	"reflect"

	"github.com/tallyhook/tallyhook/internal/broker"
)

// Redact returns a refund without someone's data. It may change the description, the body and the reason for failing.
type Redact func(Refund) Refund

// Erase applies redact to every claim and its refund, and counts those that it changes.
func (l *Ledger) Erase(ctx context.Context, nats *broker.Broker, redact Redact, dryRun bool) (changed uint64, _ error) {
	err := nats.ScanBucket(ctx, bucketName, claimPrefix+"*", func(key string, value []byte) error {
		var claim Claim
		if err := decoder.Unmarshal(value, &claim); err != nil {
			return fmt.Errorf("decode the ledger's entry %s: %w", key, err)
		}
		had := false
		err := l.transact(ctx, claim.OriginalMerchantReference, func() error {
			has, err := l.tryErase(ctx, claim.ID, redact, dryRun)
			had = had || has
			return err
		})
		if had {
			changed++
		}
		return err
	})
	return changed, err
}

// tryErase writes the claim last, as it is the claim that shows whose refund this is.
func (l *Ledger) tryErase(ctx context.Context, id string, redact Redact, dryRun bool) (had bool, _ error) {
	found, err := l.find(ctx, id)
	if err != nil {
		return false, err
	}
	refund := found.refund()
	refund.Claim = found.claim
	erased := redact(refund)
	if had = !reflect.DeepEqual(erased, refund); !had || dryRun {
		return had, nil
	}
	if found.line != nil {
		found.line.FailedReason, found.line.Refusal = erased.FailedReason, erased.Callback.Refusal
		if err := l.writePayment(ctx, found.payment); err != nil {
			return true, err
		}
	}
	return true, write(ctx, l.store, claimPrefix+hash(id), &erased.Claim, found.revision)
}
