package events

import "strings"

// The sources of reconciliation.
const (
	// SourceStatement holds the lines of Uber's transaction files, and one event for each whole file and each removal.
	SourceStatement Source = "statement"
	// SourceReceiptLookup holds requests for the receipt of an order that a statement names.
	SourceReceiptLookup Source = "receipt_lookup"
)

// StatementLine is one transaction of a statement. Its amounts are in Currency,
// except for those of the account. The json names are those of the bodies that
// format 1 stored, and never change.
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
	// AccountAmount and AccountTax are what Uber bills, in AccountCurrency.
	AccountAmount   *Amount `cbor:"24,keyasint,omitempty" json:"account_amount_e5,omitempty"`
	AccountTax      *Amount `cbor:"25,keyasint,omitempty" json:"account_tax_e5,omitempty"`
	AccountCurrency string  `cbor:"26,keyasint,omitempty" json:"account_currency,omitempty"`
	// EmployeePaid is what the employee or guest paid on top of Amount.
	EmployeePaid         *Amount `cbor:"27,keyasint,omitempty" json:"employee_paid_e5,omitempty"`
	NetworkTransactionID string  `cbor:"28,keyasint,omitempty" json:"network_transaction_id,omitempty"`
	VoucherCampaignID    string  `cbor:"29,keyasint,omitempty" json:"voucher_campaign_id,omitempty"`
	// Reference is the id that the file gives a fee or a payment, if any.
	Reference string `cbor:"30,keyasint,omitempty" json:"reference,omitempty"`
	// Edition tells apart imports of one Statement that differ in their cells or
	// options. Importing the same again replaces its lines. Format 1 has none.
	Edition uint64 `cbor:"31,keyasint,omitempty" json:"edition,omitempty"`
}

// IsAccountReference reports whether a statement's id is that of a fee or a payment, and not of an order.
func IsAccountReference(id string) bool {
	const prefix = "other - "
	return len(id) >= len(prefix) && strings.EqualFold(id[:len(prefix)], prefix)
}

// SeparateReference moves the id of a fee or a payment from OrderID, where a
// file and format 1 have it, to Reference.
func (l *StatementLine) SeparateReference() {
	ofAccount := l.TransactionType == "payment" || l.TransactionType == "service & technology fee" || l.TransactionType == "admin fee"
	if l.OrderID != "" && (ofAccount || IsAccountReference(l.OrderID)) {
		l.OrderID, l.Reference = "", l.OrderID
	}
}

// Statement is a file whose lines have all been stored.
type Statement struct {
	// ID is the same for all files that hold the same transactions.
	ID             string  `cbor:"1,keyasint" json:"id"`
	OrganizationID string  `cbor:"2,keyasint,omitempty" json:"organization_id,omitempty"`
	FirstBookedAt  Instant `cbor:"3,keyasint" json:"first_booked_at_us"`
	LastBookedAt   Instant `cbor:"4,keyasint" json:"last_booked_at_us"`
	FileName       string  `cbor:"5,keyasint,omitempty" json:"file_name,omitempty"`
	// Columns is a pointer so that a Statement can be compared with ==.
	Columns *Columns `cbor:"6,keyasint,omitempty" json:"columns,omitempty"`
}

// Columns has the header that the user chose for each meaning.
type Columns map[string]string

// StatementRemoval undoes every import of a Statement up to the time of its event.
type StatementRemoval struct {
	StatementID string `cbor:"1,keyasint" json:"statement_id"`
}
