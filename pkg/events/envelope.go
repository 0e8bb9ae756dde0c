// Package events defines what Tallyhook keeps in NATS JetStream: envelopes on
// their way to the enricher, records on their way to ClickHouse, the subjects
// they travel on and their encoding. It does no I/O.
//
// The number in a field's cbor tag is its identity on disk. It never changes
// and is never reused.
package events

// Source names a kind of event. Each source has queues of its own, so that
// trouble with one delays no other.
type Source string

// The sources that providers deliver.
const (
	SourceReceipt  Source = "receipt"
	SourceVoucher  Source = "voucher"
	SourceUltraPay Source = "ultrapay"
	// SourceUber holds authentic Uber webhooks that are neither receipts nor vouchers.
	SourceUber Source = "uber"
)

// Envelope is an authenticated event that has not been turned into facts yet.
type Envelope struct {
	Source     Source  `cbor:"1,keyasint"`
	ReceivedAt Instant `cbor:"2,keyasint"`
	// Body is the request body, byte for byte.
	Body []byte `cbor:"3,keyasint"`
	// Resource is set by a poll, or by a replay from stored payloads, and takes the place of the fetch.
	Resource *Resource `cbor:"4,keyasint,omitempty"`
	// Retry is set while the event waits for its fetch on a retry subject.
	Retry *Retry `cbor:"5,keyasint,omitempty"`
	// ReplayedAt is set by a replay. Only a fetch begun after it serves the event.
	ReplayedAt Instant `cbor:"6,keyasint,omitempty"`
	// BodyFormat is set on a body of our own making that format 1 did not have.
	// An enricher of that release then leaves the batch to an upgraded one.
	BodyFormat uint8 `cbor:"7,keyasint,omitempty"`
	// Key is the BodyKey that the event had before an erasure changed its body.
	Key string `cbor:"12,keyasint,omitempty"`
}

// Resource is the answer of a provider's API, byte for byte.
type Resource struct {
	Body []byte `cbor:"1,keyasint"`
	// FetchedAt is when the request began, so the answer is at least that new.
	FetchedAt Instant `cbor:"2,keyasint"`
}

// Retry is the history of an event's failed fetches.
type Retry struct {
	Attempts  uint32  `cbor:"1,keyasint,omitempty"`
	NotBefore Instant `cbor:"2,keyasint,omitempty"`
	// FailingSince is the first failure of any kind.
	FailingSince Instant `cbor:"3,keyasint,omitempty"`
	// MissingSince is the first time the provider answered that it has no such resource.
	MissingSince Instant `cbor:"4,keyasint,omitempty"`
}
