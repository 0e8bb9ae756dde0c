package events

// Verification is what the provider's API said about a payment webhook.
type Verification string

// The verifications. Where copies of one event differ, the later in this list counts.
const (
	Unchecked    Verification = "unchecked"
	Contradicted Verification = "contradicted"
	Confirmed    Verification = "confirmed"
)

// Payment is an UltraPay payment as one webhook or one API answer showed it. One
// that is Unchecked and has no Event says only that the API does not know the payment.
type Payment struct {
	TransactionID string `cbor:"1,keyasint"`
	// Event is empty for an API answer.
	Event  string `cbor:"2,keyasint,omitempty"`
	Status string `cbor:"3,keyasint"`
	// Stage is the place of Status in the life cycle, which orders the webhooks of a payment.
	Stage  uint8   `cbor:"4,keyasint"`
	Amount *Amount `cbor:"5,keyasint,omitempty"`
	// AmountMinor is the provider's own integer, kept because its scale is an assumption.
	AmountMinor     *int64       `cbor:"6,keyasint,omitempty"`
	Currency        string       `cbor:"7,keyasint,omitempty"`
	CustomerEmail   string       `cbor:"8,keyasint,omitempty"`
	StripePaymentID string       `cbor:"9,keyasint,omitempty"`
	Metadata        string       `cbor:"10,keyasint,omitempty"`
	CompletedAt     Instant      `cbor:"11,keyasint,omitempty"`
	OccurredAt      Instant      `cbor:"12,keyasint"`
	Verification    Verification `cbor:"13,keyasint"`
	Problem         string       `cbor:"14,keyasint,omitempty"`
	// FetchedAt is when the API was asked, and orders its answers. It is zero for a webhook.
	FetchedAt Instant `cbor:"15,keyasint,omitempty"`
}
