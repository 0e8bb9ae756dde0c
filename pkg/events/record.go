package events

import (
	"crypto/sha256"
	"encoding/hex"
)

// State says how far an event has come.
type State string

// The states of a delivery. Where copies of one event differ, the later in this list counts.
const (
	StatePending State = "pending"
	StateDead    State = "dead"
	StateIgnored State = "ignored"
	StateStored  State = "stored"
)

// Record is the outcome of one attempt at one event. Storing it any number of
// times, in any order with other records, gives the same views.
type Record struct {
	Delivery Delivery `cbor:"1,keyasint"`
	// Payload is absent when an earlier record of the event carried the same bytes.
	Payload *Payload `cbor:"2,keyasint,omitempty"`
	Facts   Facts    `cbor:"3,keyasint"`
}

// Delivery identifies an event and says what became of it.
type Delivery struct {
	Source Source `cbor:"1,keyasint"`
	// EventKey is the same for every copy of one event.
	EventKey  string `cbor:"2,keyasint"`
	EventType string `cbor:"3,keyasint,omitempty"`
	// SubjectID is the order, program or payment that the event is about.
	SubjectID   string  `cbor:"4,keyasint,omitempty"`
	Environment string  `cbor:"5,keyasint,omitempty"`
	ReceivedAt  Instant `cbor:"6,keyasint"`
	UpdatedAt   Instant `cbor:"7,keyasint"`
	State       State   `cbor:"8,keyasint"`
	Reason      string  `cbor:"9,keyasint,omitempty"`
	Attempts    uint32  `cbor:"10,keyasint,omitempty"`
	// Refused says that a pending event waits because the provider said no, and not because it is away.
	Refused bool `cbor:"11,keyasint,omitempty"`
}

// BodyKey is the EventKey of an event that carries no id.
func BodyKey(body []byte) string {
	sum := sha256.Sum256(body)
	return "sha256:" + hex.EncodeToString(sum[:])
}

// Payload is the raw material that an event's facts can be rebuilt from.
type Payload struct {
	Body     []byte    `cbor:"1,keyasint"`
	Resource *Resource `cbor:"2,keyasint,omitempty"`
}

// Facts are the rows that one event yields. They take their event key, time of
// receipt and environment from the record's Delivery.
type Facts struct {
	Receipt        *Receipt        `cbor:"1,keyasint,omitempty"`
	ReceiptEvent   *ReceiptEvent   `cbor:"2,keyasint,omitempty"`
	VoucherEvent   *VoucherEvent   `cbor:"3,keyasint,omitempty"`
	VoucherProgram *VoucherProgram `cbor:"4,keyasint,omitempty"`
	PaymentEvent   *Payment        `cbor:"5,keyasint,omitempty"`
	// PaymentCheck is the payment as the provider's API showed it.
	PaymentCheck     *Payment          `cbor:"6,keyasint,omitempty"`
	Refund           *Refund           `cbor:"7,keyasint,omitempty"`
	StatementLine    *StatementLine    `cbor:"8,keyasint,omitempty"`
	Statement        *Statement        `cbor:"9,keyasint,omitempty"`
	StatementRemoval *StatementRemoval `cbor:"10,keyasint,omitempty"`
	Action           *Action           `cbor:"13,keyasint,omitempty"`
	Explanation      *Explanation      `cbor:"14,keyasint,omitempty"`
	MonthAction      *MonthAction      `cbor:"24,keyasint,omitempty"`
	ClosingPage      *ClosingPage      `cbor:"25,keyasint,omitempty"`
}

// Empty reports whether there are no facts.
func (f Facts) Empty() bool { return f == Facts{} }

// DeadLetter returns the record without its facts, marked dead for the reason.
func (r Record) DeadLetter(reason string) Record {
	r.Facts = Facts{}
	r.Delivery.State = StateDead
	r.Delivery.Reason = reason
	return r
}
