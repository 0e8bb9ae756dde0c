package events

// SourceClosing holds what people decide at the end of a month: explanations, closings and reopenings.
// The json names of its facts are those of the stored bodies, and never change.
const SourceClosing Source = "closing"

// Explanation says why an order's statement and receipt differ. It holds only while the order has this
// verdict and these amounts. One without a Note takes the earlier one back.
type Explanation struct {
	OrderID         string  `cbor:"1,keyasint" json:"order_id"`
	Verdict         string  `cbor:"2,keyasint,omitempty" json:"verdict,omitempty"`
	Currency        string  `cbor:"3,keyasint,omitempty" json:"currency,omitempty"`
	StatementAmount *Amount `cbor:"4,keyasint,omitempty" json:"statement_amount_e5,omitempty"`
	ReceiptAmount   *Amount `cbor:"5,keyasint,omitempty" json:"receipt_amount_e5,omitempty"`
	Note            string  `cbor:"6,keyasint,omitempty" json:"note,omitempty"`
	Actor           string  `cbor:"7,keyasint,omitempty" json:"actor,omitempty"`
}

// MonthAction closes or reopens one organization's month. A closing puts
// in force the ClosingPages that were received at the same time as itself.
type MonthAction struct {
	OrganizationID string `cbor:"1,keyasint,omitempty" json:"organization_id,omitempty"`
	// Month is such as 2026-11, in UTC.
	Month    string `cbor:"2,keyasint" json:"month"`
	Reopened bool   `cbor:"3,keyasint,omitempty" json:"reopened,omitempty"`
	// Forced says that something was left to do.
	Forced bool   `cbor:"4,keyasint,omitempty" json:"forced,omitempty"`
	Note   string `cbor:"5,keyasint,omitempty" json:"note,omitempty"`
	Actor  string `cbor:"6,keyasint,omitempty" json:"actor,omitempty"`
}

// ClosingPage is a part of what a closing keeps of its month. It names no person.
type ClosingPage struct {
	OrganizationID string `cbor:"1,keyasint,omitempty" json:"organization_id,omitempty"`
	Month          string `cbor:"2,keyasint" json:"month"`
	// Position is the number of rows on the earlier pages. A page's Entries come before its Amounts.
	Position uint32         `cbor:"3,keyasint,omitempty" json:"position"`
	Entries  []JournalEntry `cbor:"4,keyasint,omitempty" json:"entries,omitempty"`
	Amounts  []ClosedAmount `cbor:"5,keyasint,omitempty" json:"amounts,omitempty"`
}

// JournalEntry books a statement line, or a change to one that an earlier journal booked.
type JournalEntry struct {
	// BookedAt is when Uber booked the line, to the minute.
	BookedAt Instant `cbor:"1,keyasint" json:"booked_at_us"`
	// OrderID is empty for a fee.
	OrderID         string `cbor:"2,keyasint,omitempty" json:"order_id,omitempty"`
	TransactionType string `cbor:"3,keyasint" json:"transaction_type"`
	ExpenseCode     string `cbor:"4,keyasint,omitempty" json:"expense_code,omitempty"`
	GroupName       string `cbor:"5,keyasint,omitempty" json:"group_name,omitempty"`
	ProgramName     string `cbor:"6,keyasint,omitempty" json:"program_name,omitempty"`
	InvoiceNumber   string `cbor:"7,keyasint,omitempty" json:"invoice_number,omitempty"`
	// Amount is what is owed to Uber, and includes Tax.
	Amount   Amount `cbor:"8,keyasint" json:"amount_e5"`
	Tax      Amount `cbor:"9,keyasint,omitempty" json:"tax_e5,omitempty"`
	Currency string `cbor:"10,keyasint" json:"currency"`
}

// ClosedAmount is what an order came to when its month was closed. With no OrderID, it is the month's fees.
type ClosedAmount struct {
	OrderID         string  `cbor:"1,keyasint,omitempty" json:"order_id,omitempty"`
	StatementAmount *Amount `cbor:"2,keyasint,omitempty" json:"statement_amount_e5,omitempty"`
	ReceiptAmount   *Amount `cbor:"3,keyasint,omitempty" json:"receipt_amount_e5,omitempty"`
	Currency        string  `cbor:"4,keyasint,omitempty" json:"currency,omitempty"`
}
