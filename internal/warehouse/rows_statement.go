package warehouse

import (
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"github.com/tallyhook/tallyhook/pkg/events"
)

func hasStatementLine(record *events.Record) bool { return record.Facts.StatementLine != nil }

var statementLineTable = table{
	name: "statement_lines",
	columns: "event_key, environment, organization_id, order_id, transaction_type, booked_at, amount, tax, tip, currency, " +
		"in_account_currency, expense_code, expense_memo, first_name, last_name, email, employee_id, group_name, " +
		"program_name, service, city, country, payment_method, invoice_number, imported_at",
	has: hasStatementLine,
	add: func(batch driver.Batch, record *events.Record) error {
		d, l := &record.Delivery, record.Facts.StatementLine
		return batch.Append(d.EventKey, d.Environment, l.OrganizationID, l.OrderID, l.TransactionType, l.BookedAt.Time(),
			l.Amount.Decimal(), optionalAmount(l.Tax), optionalAmount(l.Tip), l.Currency, l.InAccountCurrency,
			l.ExpenseCode, l.ExpenseMemo, l.FirstName, l.LastName, l.Email, l.EmployeeID, l.GroupName,
			l.ProgramName, l.Service, l.City, l.Country, l.PaymentMethod, l.InvoiceNumber, d.ReceivedAt.Time())
	},
}

var statementContentTable = table{
	name:    "statement_contents",
	columns: "statement_id, event_key, order_id, imported_at",
	has:     hasStatementLine,
	add: func(batch driver.Batch, record *events.Record) error {
		d, l := &record.Delivery, record.Facts.StatementLine
		return batch.Append(l.StatementID, d.EventKey, l.OrderID, d.ReceivedAt.Time())
	},
}

var statementTable = table{
	name:    "statements",
	columns: "statement_id, environment, organization_id, first_booked_at, last_booked_at, imported_at",
	has:     func(record *events.Record) bool { return record.Facts.Statement != nil },
	add: func(batch driver.Batch, record *events.Record) error {
		d, s := &record.Delivery, record.Facts.Statement
		return batch.Append(s.ID, d.Environment, s.OrganizationID, s.FirstBookedAt.Time(), s.LastBookedAt.Time(), d.ReceivedAt.Time())
	},
}
