package ledger

import (
	"context"
	"crypto/rand"
	"errors"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/pkg/events"
)

func open(t *testing.T) *Ledger {
	ledger, err := Open(t.Context(), teststack.Broker(t))
	require.NoError(t, err)
	return ledger
}

func claimOf(id, reference string, amount events.Amount) Claim {
	return Claim{Request: Request{ID: id, OriginalMerchantReference: reference, Amount: amount, Currency: "BRL"}, Environment: "production", Body: []byte(id + reference)}
}

// ruleOf is "" for nil, and the text of an error that is no Violation.
func ruleOf(err error) Rule {
	if violation, ok := errors.AsType[*Violation](err); ok {
		return violation.Rule
	}
	if err != nil {
		return Rule(err.Error())
	}
	return ""
}

// tappedStore is the real bucket under a prefix, with a hook around each request.
type tappedStore struct {
	store
	prefix string
	tap    func(isWrite bool, request func() error) error
}

// emptyPart returns a part of the bucket that nothing has used.
func emptyPart(ledger *Ledger) tappedStore {
	return tappedStore{store: ledger.store, prefix: rand.Text() + ".", tap: func(_ bool, request func() error) error { return request() }}
}

func (s tappedStore) replica() *Ledger { return &Ledger{store: s, locks: newStripedLock()} }

func (s tappedStore) get(ctx context.Context, key string) (value []byte, revision uint64, err error) {
	err = s.tap(false, func() error {
		value, revision, err = s.store.get(ctx, s.prefix+key)
		return err
	})
	return value, revision, err
}

func (s tappedStore) put(ctx context.Context, key string, value []byte, revision uint64) error {
	return s.tap(true, func() error { return s.store.put(ctx, s.prefix+key, value, revision) })
}

var errCrashed = errors.New("crashed")

// crashingAt returns a replica that dies just before or just after its nth write. Zero is never.
func (s tappedStore) crashingAt(n int, after bool) *Ledger {
	s.tap = func(isWrite bool, request func() error) error {
		if isWrite {
			n--
		}
		switch {
		case !isWrite || n != 0:
			return request()
		case after:
			return errors.Join(request(), errCrashed)
		default:
			return errCrashed
		}
	}
	return s.replica()
}
