package warehouse

import (
	"context"
	"fmt"
	"strings"

	"github.com/tallyhook/tallyhook/internal/personal"
)

// TextClass says what erasure does with the text columns of a table. Each is a list of names.
type TextClass struct {
	// Erased columns are blanked in the rows of an erased person.
	Erased string
	// Kept columns stay, but an erased address is taken out wherever it stands in them.
	Kept string
	// Untouched says that no row of the table is changed at all.
	Untouched bool
}

// TextClasses has every text column of every table. A test fails for a column that it lacks.
var TextClasses = map[string]TextClass{
	PayloadsTable:   {Erased: "body resource", Kept: "source event_key"},
	DeliveriesTable: {Kept: "source event_key event_type subject_id environment reason"},
	"receipts": {
		Erased: "employee_id email partner_data",
		Kept: "environment order_id organization_id organization_name order_type status product_name program_name city country store_name " +
			"currency problem document_types document_ids document_urls",
	},
	"receipt_events": {Erased: "partner_data", Kept: "event_key environment order_id organization_id transaction_id status currency"},
	"voucher_events": {
		Erased: "recipient_names recipient_emails",
		Kept:   "event_key environment event_type program_id organization_id campaign_organization_id code_uuid currency recipient_codes problem",
	},
	"voucher_programs": {
		Kept: "environment program_id organization_id name description status voucher_type code_scheme timezone currency value_recurrence_period problem",
	},
	"payments": {Erased: "customer_email metadata", Kept: "transaction_id event_key event status currency stripe_payment_id problem"},
	// A refund names no person, so its text is theirs if it has their address.
	"refunds": {
		Erased: "description failed_reason",
		Kept:   "refund_id merchant_reference original_transaction_id original_merchant_reference currency environment",
	},
	"statement_copies": {
		Erased: "expense_memo first_name last_name email employee_id",
		Kept: "statement_id event_key environment organization_id order_id reference transaction_type currency account_currency expense_code " +
			"group_name program_name service city country payment_method invoice_number network_transaction_id voucher_campaign_id",
	},
	"statement_imports":  {Kept: "statement_id environment organization_id file_name chosen_columns"},
	"statement_removals": {Kept: "statement_id"},
	"explanations":       {Erased: "note", Kept: "environment order_id verdict currency actor"},
	"month_actions":      {Kept: "environment organization_id month note actor"},
	"journal_entries":    {Kept: "environment organization_id month order_id transaction_type expense_code group_name program_name invoice_number currency"},
	"closed_amounts":     {Kept: "environment organization_id month order_id currency"},
	// Who did what to the books must stay known.
	"actions":             {Untouched: true, Kept: "event_key actor role action subject detail"},
	"registered_payments": {Untouched: true, Kept: "reference currency"},
	"accepted_losses":     {Untouched: true, Kept: "table_name"},
	"erasures":            {Untouched: true, Kept: "id entry"},
}

// IsText reports whether the column holds text, alone or in an array or a map, that is not computed from other columns.
func (c TableColumn) IsText() bool {
	return strings.Contains(c.Type, "String") && (c.DefaultKind == "" || c.DefaultKind == "DEFAULT")
}

// Mention is a row that names a person, and the order or payment that it is about.
type Mention struct {
	personal.Person
	OrderID, PaymentID string
}

const mentionsSQL = `
SELECT email, toString(organization_id) AS organization, employee_id, '' AS first_name, '' AS last_name, order_id, '' AS payment_id FROM tallyhook_store.receipts
UNION ALL SELECT email, toString(organization_id), employee_id, first_name, last_name, order_id, '' FROM tallyhook_store.statement_copies
UNION ALL SELECT customer_email, '', '', '', '', '', transaction_id FROM tallyhook_store.payments WHERE notEmpty(customer_email)`

// ScanMentions reads them all, and sends no address to the server, whose logs could keep it.
func (w *Warehouse) ScanMentions(ctx context.Context, yield func(Mention)) error {
	rows, err := w.conn.Query(ctx, "SELECT * FROM ("+mentionsSQL+") SETTINGS max_block_size = 8192")
	if err != nil {
		return fmt.Errorf("read the names in the facts: %w", err)
	}
	defer rows.Close()
	for rows.Next() {
		var m Mention
		if err := rows.Scan(&m.Address, &m.OrganizationID, &m.EmployeeID, &m.FirstName, &m.LastName, &m.OrderID, &m.PaymentID); err != nil {
			return fmt.Errorf("read the names in the facts: %w", err)
		}
		yield(m)
	}
	return rows.Err()
}
