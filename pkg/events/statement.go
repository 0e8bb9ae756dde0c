package events

// The sources of reconciliation.
const (
	// SourceStatement holds the lines of Uber's transaction files, and one event for each whole file.
	SourceStatement Source = "statement"
	// SourceReceiptLookup holds requests for the receipt of an order that a statement names.
	SourceReceiptLookup Source = "receipt_lookup"
)

// StatementLine is one transaction of a statement. Its amounts are all in Currency.
type StatementLine struct {
	// StatementID is the Statement that this copy of the line came in.
	StatementID    string `cbor:"1,keyasint"`
	OrganizationID string `cbor:"2,keyasint,omitempty"`
	// OrderID is empty for what belongs to the account, such as a fee or a payment.
	OrderID         string  `cbor:"3,keyasint,omitempty"`
	TransactionType string  `cbor:"4,keyasint"`
	BookedAt        Instant `cbor:"5,keyasint"`
	Amount          Amount  `cbor:"6,keyasint"`
	Tax             *Amount `cbor:"7,keyasint,omitempty"`
	Tip             *Amount `cbor:"8,keyasint,omitempty"`
	Currency        string  `cbor:"9,keyasint"`
	// InAccountCurrency says that the file did not give the amount in the order's own currency.
	InAccountCurrency bool   `cbor:"10,keyasint,omitempty"`
	ExpenseCode       string `cbor:"11,keyasint,omitempty"`
	ExpenseMemo       string `cbor:"12,keyasint,omitempty"`
	FirstName         string `cbor:"13,keyasint,omitempty"`
	LastName          string `cbor:"14,keyasint,omitempty"`
	Email             string `cbor:"15,keyasint,omitempty"`
	EmployeeID        string `cbor:"16,keyasint,omitempty"`
	GroupName         string `cbor:"17,keyasint,omitempty"`
	ProgramName       string `cbor:"18,keyasint,omitempty"`
	Service           string `cbor:"19,keyasint,omitempty"`
	City              string `cbor:"20,keyasint,omitempty"`
	Country           string `cbor:"21,keyasint,omitempty"`
	PaymentMethod     string `cbor:"22,keyasint,omitempty"`
	InvoiceNumber     string `cbor:"23,keyasint,omitempty"`
}

// Statement is a file whose lines have all been stored.
type Statement struct {
	// ID is the same for all files that hold the same transactions.
	ID             string  `cbor:"1,keyasint"`
	OrganizationID string  `cbor:"2,keyasint,omitempty"`
	FirstBookedAt  Instant `cbor:"3,keyasint"`
	LastBookedAt   Instant `cbor:"4,keyasint"`
}
