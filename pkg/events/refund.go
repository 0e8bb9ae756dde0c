package events

// The sources of Uber Pay.
const (
	// SourceRefund holds Uber's signed requests, keyed by the refund's id.
	SourceRefund Source = "refund"
	// SourceRefundCallback holds the results that Uber is to be told, keyed by id, a colon and status.
	SourceRefundCallback Source = "refund_callback"
)

// RefundStatus says how far a refund has come.
type RefundStatus string

// The statuses of a refund. It moves only down this list.
const (
	RefundPending   RefundStatus = "pending"
	RefundSucceeded RefundStatus = "succeeded"
	RefundFailed    RefundStatus = "failed"
)

// Refund is an Uber Pay refund as the ledger had it at UpdatedAt.
type Refund struct {
	ID                        string       `cbor:"1,keyasint"`
	MerchantReference         string       `cbor:"2,keyasint"`
	OriginalTransactionID     string       `cbor:"3,keyasint"`
	OriginalMerchantReference string       `cbor:"4,keyasint"`
	Amount                    Amount       `cbor:"5,keyasint"`
	Currency                  string       `cbor:"6,keyasint"`
	Description               string       `cbor:"7,keyasint,omitempty"`
	Environment               string       `cbor:"8,keyasint"`
	RequestedAt               Instant      `cbor:"9,keyasint"`
	Status                    RefundStatus `cbor:"10,keyasint"`
	FailedReason              string       `cbor:"11,keyasint,omitempty"`
	SettledAt                 Instant      `cbor:"12,keyasint,omitempty"`
	UpdatedAt                 Instant      `cbor:"13,keyasint"`
}
