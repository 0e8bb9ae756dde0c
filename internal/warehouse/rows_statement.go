package warehouse

import (
	"cmp"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"github.com/tallyhook/tallyhook/pkg/events"
)

var statementCopyTable = table{
	name: "statement_copies",
	columns: "statement_id, edition, event_key, environment, organization_id, order_id, reference, transaction_type, booked_at, " +
		"amount, tax, tip, employee_paid, currency, in_account_currency, account_amount, account_tax, account_currency, " +
		"expense_code, expense_memo, first_name, last_name, email, employee_id, group_name, program_name, service, city, " +
		"country, payment_method, invoice_number, network_transaction_id, voucher_campaign_id, imported_at",
	has: func(record *events.Record) bool { return record.Facts.StatementLine != nil },
	add: func(batch driver.Batch, record *events.Record) error {
		d, l := &record.Delivery, *record.Facts.StatementLine
		// A line of format 1 has a fee's id as its order's, and each of its imports is an edition.
		l.SeparateReference()
		edition := cmp.Or(l.Edition, uint64(d.ReceivedAt))
		return batch.Append(l.StatementID, edition, d.EventKey, d.Environment, l.OrganizationID, l.OrderID, l.Reference,
			l.TransactionType, l.BookedAt.Time(), l.Amount.Decimal(), optionalAmount(l.Tax), optionalAmount(l.Tip),
			optionalAmount(l.EmployeePaid), l.Currency, l.InAccountCurrency, optionalAmount(l.AccountAmount),
			optionalAmount(l.AccountTax), l.AccountCurrency, l.ExpenseCode, l.ExpenseMemo, l.FirstName, l.LastName, l.Email,
			l.EmployeeID, l.GroupName, l.ProgramName, l.Service, l.City, l.Country, l.PaymentMethod, l.InvoiceNumber,
			l.NetworkTransactionID, l.VoucherCampaignID, d.ReceivedAt.Time())
	},
	size: typicalRowSize,
}

var statementImportTable = table{
	name:    "statement_imports",
	columns: "statement_id, environment, organization_id, file_name, chosen_columns, first_booked_at, last_booked_at, imported_at",
	has:     func(record *events.Record) bool { return record.Facts.Statement != nil },
	add: func(batch driver.Batch, record *events.Record) error {
		d, s := &record.Delivery, record.Facts.Statement
		chosen := *cmp.Or(s.Columns, &events.Columns{})
		return batch.Append(s.ID, d.Environment, s.OrganizationID, s.FileName, map[string]string(chosen),
			s.FirstBookedAt.Time(), s.LastBookedAt.Time(), d.ReceivedAt.Time())
	},
}

var statementRemovalTable = table{
	name:    "statement_removals",
	columns: "statement_id, removed_at",
	has:     func(record *events.Record) bool { return record.Facts.StatementRemoval != nil },
	add: func(batch driver.Batch, record *events.Record) error {
		return batch.Append(record.Facts.StatementRemoval.StatementID, record.Delivery.ReceivedAt.Time())
	},
}
