package events

// Receipt is an Uber for Business order as one fetch showed it.
type Receipt struct {
	OrderID          string  `cbor:"1,keyasint"`
	OrganizationID   string  `cbor:"2,keyasint,omitempty"`
	OrganizationName string  `cbor:"3,keyasint,omitempty"`
	OrderType        string  `cbor:"4,keyasint,omitempty"`
	Status           string  `cbor:"5,keyasint,omitempty"`
	ProductName      string  `cbor:"6,keyasint,omitempty"`
	ProgramName      string  `cbor:"7,keyasint,omitempty"`
	EmployeeID       string  `cbor:"8,keyasint,omitempty"`
	Email            string  `cbor:"9,keyasint,omitempty"`
	City             string  `cbor:"10,keyasint,omitempty"`
	Country          string  `cbor:"11,keyasint,omitempty"`
	StoreName        string  `cbor:"12,keyasint,omitempty"`
	RequestedAt      Instant `cbor:"13,keyasint,omitempty"`
	Amount           *Amount `cbor:"14,keyasint,omitempty"`
	Currency         string  `cbor:"15,keyasint,omitempty"`
	// PartnerData is JSON text from the webhook that caused the fetch.
	PartnerData string `cbor:"16,keyasint,omitempty"`
	// Problem says which values could not be read, and why.
	Problem   string  `cbor:"17,keyasint,omitempty"`
	FetchedAt Instant `cbor:"18,keyasint"`
	// Documents is a pointer so that a Receipt can be compared with ==.
	Documents *Documents `cbor:"19,keyasint,omitempty"`
}

// Documents are the invoices and other documents of a Receipt.
type Documents []Document

// Document is a file that Uber serves for an order.
type Document struct {
	Type string `cbor:"1,keyasint,omitempty"`
	// ID is the number of an invoice.
	ID  string `cbor:"2,keyasint,omitempty"`
	URL string `cbor:"3,keyasint,omitempty"`
}

// ReceiptEvent is one receipt webhook. Its order and amount are those of the
// Receipt in the same record.
type ReceiptEvent struct {
	TransactionID string  `cbor:"1,keyasint,omitempty"`
	Status        string  `cbor:"2,keyasint,omitempty"`
	OccurredAt    Instant `cbor:"3,keyasint"`
}
