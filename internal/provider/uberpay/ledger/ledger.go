// Package ledger decides which refunds are accepted, and holds their status, in
// a JetStream key-value bucket.
//
// A bucket has no transaction over two keys, so everything that changes lives in
// one entry for each payment. One compare-and-set accepts or settles a refund,
// takes or frees its amount, and marks it for the Relay. A second key, the claim,
// leads from a refund's id to its payment. It counts only once that payment lists
// the refund, so a crash before then leaves nothing to undo.
package ledger

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"time"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/pause"
)

// Ledger is safe for any number of goroutines and replicas.
type Ledger struct {
	store store
	locks stripedLock
}

// Open creates the bucket if need be.
func Open(ctx context.Context, nats *broker.Broker) (*Ledger, error) {
	bucket, err := openBucket(ctx, nats)
	if err != nil {
		return nil, err
	}
	return &Ledger{store: bucket, locks: newStripedLock()}, nil
}

// Rule names a rule of the ledger. It is the code of the answer that refuses a call.
type Rule string

// The rules.
const (
	ConflictingRefund Rule = "conflicting_refund"
	AmountExceeded    Rule = "amount_exceeded"
	CurrencyMismatch  Rule = "currency_mismatch"
	NotSupported      Rule = "refund_not_supported"
	AlreadyRegistered Rule = "already_registered"
	UnknownRefund     Rule = "unknown_refund"
	AlreadyFailed     Rule = "already_failed"
	NotSettled        Rule = "not_settled"
	AlreadyDelivered  Rule = "already_delivered"
)

// Violation is a call that a rule forbids. Any other error is trouble with the broker.
type Violation struct {
	Rule    Rule
	Message string
}

func (v *Violation) Error() string { return v.Message }

// transact repeats the reads and writes of attempt until no other writer came between them.
func (l *Ledger) transact(ctx context.Context, reference string, attempt func() error) error {
	release, err := l.locks.lock(ctx, reference)
	if err != nil {
		return err
	}
	defer release()
	for failures := 1; ; failures++ {
		err := attempt()
		if !errors.Is(err, errRaced) {
			return err
		}
		wait := rand.N(pause.BackOff(failures, 2*time.Millisecond, 50*time.Millisecond))
		if err := pause.For(ctx, wait); err != nil {
			return fmt.Errorf("%w: %w", errRaced, err)
		}
	}
}

// changePayment writes the payment back if change says that it changed it.
func (l *Ledger) changePayment(ctx context.Context, reference string, change func(*payment) (changed bool, err error)) error {
	return l.transact(ctx, reference, func() error {
		payment, err := l.readPayment(ctx, reference)
		if err != nil {
			return err
		}
		if changed, err := change(payment); err != nil || !changed {
			return err
		}
		return l.writePayment(ctx, payment)
	})
}

// stripedLock lets one goroutine of a process work on a payment at a time. It only saves
// retries: compare-and-set is what keeps the ledger right.
type stripedLock []chan struct{}

func newStripedLock() stripedLock {
	all := make(stripedLock, 256)
	for i := range all {
		all[i] = make(chan struct{}, 1)
	}
	return all
}

func (s stripedLock) lock(ctx context.Context, reference string) (release func(), err error) {
	stripe := s[crc32.ChecksumIEEE([]byte(reference))%uint32(len(s))]
	select {
	case stripe <- struct{}{}:
		return func() { <-stripe }, nil
	case <-ctx.Done():
		return nil, fmt.Errorf("wait for the ledger: %w", ctx.Err())
	}
}
