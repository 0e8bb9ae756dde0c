package events

// The sources of reconciliation.
const (
	// SourceStatement holds the lines of Uber's transaction files, and one event for each whole file.
	SourceStatement Source = "statement"
	// SourceReceiptLookup holds requests for the receipt of an order that a statement names.
	SourceReceiptLookup Source = "receipt_lookup"
)

// StatementLine is one transaction of a statement. Its amounts are all in
// Currency. The json names are those of the event's stored body, and never change.
type StatementLine struct {
	// StatementID is the Statement that this copy of the line came in.
	StatementID    string `cbor:"1,keyasint" json:"statement_id"`
	OrganizationID string `cbor:"2,keyasint,omitempty" json:"organization_id,omitempty"`
	// OrderID is empty for what belongs to the account, such as a fee or a payment.
	OrderID         string  `cbor:"3,keyasint,omitempty" json:"order_id,omitempty"`
	TransactionType string  `cbor:"4,keyasint" json:"transaction_type"`
	BookedAt        Instant `cbor:"5,keyasint" json:"booked_at_us"`
	Amount          Amount  `cbor:"6,keyasint" json:"amount_e5"`
	Tax             *Amount `cbor:"7,keyasint,omitempty" json:"tax_e5,omitempty"`
	Tip             *Amount `cbor:"8,keyasint,omitempty" json:"tip_e5,omitempty"`
	Currency        string  `cbor:"9,keyasint" json:"currency"`
	// InAccountCurrency says that the file did not give the amount in the order's own currency.
	InAccountCurrency bool   `cbor:"10,keyasint,omitempty" json:"in_account_currency,omitempty"`
	ExpenseCode       string `cbor:"11,keyasint,omitempty" json:"expense_code,omitempty"`
	ExpenseMemo       string `cbor:"12,keyasint,omitempty" json:"expense_memo,omitempty"`
	FirstName         string `cbor:"13,keyasint,omitempty" json:"first_name,omitempty"`
	LastName          string `cbor:"14,keyasint,omitempty" json:"last_name,omitempty"`
	Email             string `cbor:"15,keyasint,omitempty" json:"email,omitempty"`
	EmployeeID        string `cbor:"16,keyasint,omitempty" json:"employee_id,omitempty"`
	GroupName         string `cbor:"17,keyasint,omitempty" json:"group_name,omitempty"`
	ProgramName       string `cbor:"18,keyasint,omitempty" json:"program_name,omitempty"`
	Service           string `cbor:"19,keyasint,omitempty" json:"service,omitempty"`
	City              string `cbor:"20,keyasint,omitempty" json:"city,omitempty"`
	Country           string `cbor:"21,keyasint,omitempty" json:"country,omitempty"`
	PaymentMethod     string `cbor:"22,keyasint,omitempty" json:"payment_method,omitempty"`
	InvoiceNumber     string `cbor:"23,keyasint,omitempty" json:"invoice_number,omitempty"`
}

// Statement is a file whose lines have all been stored.
type Statement struct {
	// ID is the same for all files that hold the same transactions.
	ID             string  `cbor:"1,keyasint" json:"id"`
	OrganizationID string  `cbor:"2,keyasint,omitempty" json:"organization_id,omitempty"`
	FirstBookedAt  Instant `cbor:"3,keyasint" json:"first_booked_at_us"`
	LastBookedAt   Instant `cbor:"4,keyasint" json:"last_booked_at_us"`
}
