package ledger

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// The tags in this file are stored formats: CBOR in the bucket, and JSON among the payloads.

// Request is what Uber asked for. Two calls have the same content when their Requests are equal.
type Request struct {
	ID                        string        `json:"id"`
	OriginalTransactionID     string        `json:"original_transaction_id"`
	OriginalMerchantReference string        `json:"original_merchant_reference"`
	Amount                    events.Amount `json:"amount_e5"`
	Currency                  string        `json:"currency"`
	Description               string        `json:"description,omitempty"`
}

// Claim is a request as it first arrived. It never changes once the refund is accepted.
type Claim struct {
	Request
	Environment string         `json:"environment"`
	ReceivedAt  events.Instant `json:"received_at"`
	Body        []byte         `json:"-" cbor:"body"`
}

// State is how far a refund has come.
type State struct {
	Status       events.RefundStatus `json:"status"`
	FailedReason string              `json:"failed_reason,omitempty"`
	SettledAt    events.Instant      `json:"settled_at,omitempty"`
	// UpdatedAt grows with every change, whatever the clocks do.
	UpdatedAt events.Instant `json:"updated_at"`
}

// Callback is what Uber has said to the present status.
type Callback struct {
	Delivered bool           `json:"delivered,omitempty"`
	Refusal   string         `json:"refusal,omitempty"`
	RefusedAt events.Instant `json:"refused_at,omitempty"`
	// InDoubt says that a call may have reached Uber without our learning the answer.
	// Together with Delivered, it says that the delivery is only assumed.
	InDoubt bool `json:"in_doubt,omitempty"`
}

// Refund is an accepted refund.
type Refund struct {
	Claim
	State
	Callback Callback `json:"-"`
}

// MerchantReference is our id of the refund. It follows from Uber's, so no replica can give another.
func (r Request) MerchantReference() string { return "th" + hash(r.ID)[:30] }

// payment exists from its registration or its first refund.
type payment struct {
	Reference  string `json:"reference"`
	Registered *Money `json:"registered,omitempty"`
	// Refunds are by id.
	Refunds  map[string]*line `json:"refunds,omitempty"`
	revision uint64
}

// Money is an amount in a currency.
type Money struct {
	Amount   events.Amount `json:"amount_e5"`
	Currency string        `json:"currency"`
}

func (m Money) String() string { return m.Amount.String() + " " + m.Currency }

// line is a refund in the entry of its payment.
type line struct {
	Money
	State
	Callback
	// Outbox is set from a change until the Relay has passed it on.
	Outbox bool `json:"outbox,omitempty"`
	// LeasedUntil is set while an enricher is calling Uber.
	LeasedUntil events.Instant `json:"leased_until,omitempty"`
	// SuccessInFlightUntil is set after a report of success got no answer, and may yet arrive.
	SuccessInFlightUntil events.Instant `json:"success_in_flight_until,omitempty"`
}

func (l *line) markChanged() {
	l.UpdatedAt, l.Outbox = max(events.At(time.Now()), l.UpdatedAt+1), true
}

func (l *line) refund(claim Claim) Refund {
	return Refund{Claim: claim, State: l.State, Callback: l.Callback}
}

const (
	claimPrefix   = "claim."
	paymentPrefix = "payment."
)

// hash makes a key of any text.
func hash(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:16])
}

var decoder = func() cbor.DecMode {
	// An entry is written back whole, which would drop the fields of a newer release.
	mode, err := cbor.DecOptions{ExtraReturnErrors: cbor.ExtraDecErrorUnknownField, UTF8: cbor.UTF8DecodeInvalid}.DecMode()
	if err != nil {
		panic(err)
	}
	return mode
}()

func read[Entry Claim | payment](ctx context.Context, store store, key string, entry *Entry) (revision uint64, err error) {
	value, revision, err := store.get(ctx, key)
	if err != nil || revision == 0 {
		return 0, err
	}
	if err := decoder.Unmarshal(value, entry); err != nil {
		return 0, fmt.Errorf("decode the ledger's entry %s: %w", key, err)
	}
	return revision, nil
}

func write[Entry Claim | payment](ctx context.Context, store store, key string, entry *Entry, revision uint64) error {
	value, err := cbor.Marshal(entry)
	if err != nil {
		return fmt.Errorf("encode the ledger's entry %s: %w", key, err)
	}
	return store.put(ctx, key, value, revision)
}

func (l *Ledger) readClaim(ctx context.Context, id string) (claim Claim, revision uint64, err error) {
	revision, err = read(ctx, l.store, claimPrefix+hash(id), &claim)
	return claim, revision, err
}

func (l *Ledger) readPayment(ctx context.Context, reference string) (*payment, error) {
	entry := &payment{Reference: reference, Refunds: map[string]*line{}}
	var err error
	entry.revision, err = read(ctx, l.store, paymentPrefix+hash(reference), entry)
	return entry, err
}

func (l *Ledger) writePayment(ctx context.Context, entry *payment) error {
	return write(ctx, l.store, paymentPrefix+hash(entry.Reference), entry, entry.revision)
}
