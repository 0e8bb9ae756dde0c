package warehouse

import (
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"github.com/tallyhook/tallyhook/pkg/events"
)

var explanationTable = table{
	name:    "explanations",
	columns: "environment, order_id, verdict, currency, statement_amount, receipt_amount, note, actor, acted_at",
	has:     func(record *events.Record) bool { return record.Facts.Explanation != nil },
	add: func(batch driver.Batch, record *events.Record) error {
		d, e := &record.Delivery, record.Facts.Explanation
		return batch.Append(d.Environment, e.OrderID, e.Verdict, e.Currency, optionalAmount(e.StatementAmount),
			optionalAmount(e.ReceiptAmount), e.Note, e.Actor, d.ReceivedAt.Time())
	},
}

var monthActionTable = table{
	name:    "month_actions",
	columns: "environment, organization_id, month, acted_at, reopened, forced, note, actor",
	has:     func(record *events.Record) bool { return record.Facts.MonthAction != nil },
	add: func(batch driver.Batch, record *events.Record) error {
		d, a := &record.Delivery, record.Facts.MonthAction
		return batch.Append(d.Environment, a.OrganizationID, a.Month, d.ReceivedAt.Time(), a.Reopened, a.Forced, a.Note, a.Actor)
	},
}

var journalEntryTable = table{
	name: "journal_entries",
	columns: "environment, organization_id, month, closed_at, position, booked_at, order_id, transaction_type, " +
		"expense_code, group_name, program_name, invoice_number, amount, tax, currency",
	has: func(record *events.Record) bool {
		return record.Facts.ClosingPage != nil && len(record.Facts.ClosingPage.Entries) > 0
	},
	add: func(batch driver.Batch, record *events.Record) error {
		d, page := &record.Delivery, record.Facts.ClosingPage
		for i, e := range page.Entries {
			err := batch.Append(d.Environment, page.OrganizationID, page.Month, d.ReceivedAt.Time(), page.Position+uint32(i),
				e.BookedAt.Time(), e.OrderID, e.TransactionType, e.ExpenseCode, e.GroupName, e.ProgramName, e.InvoiceNumber,
				e.Amount.Decimal(), e.Tax.Decimal(), e.Currency)
			if err != nil {
				return err
			}
		}
		return nil
	},
}

var closedAmountTable = table{
	name:    "closed_amounts",
	columns: "environment, organization_id, month, closed_at, position, order_id, statement_amount, receipt_amount, currency",
	has: func(record *events.Record) bool {
		return record.Facts.ClosingPage != nil && len(record.Facts.ClosingPage.Amounts) > 0
	},
	add: func(batch driver.Batch, record *events.Record) error {
		d, page := &record.Delivery, record.Facts.ClosingPage
		for i, a := range page.Amounts {
			err := batch.Append(d.Environment, page.OrganizationID, page.Month, d.ReceivedAt.Time(), page.Position+uint32(len(page.Entries)+i),
				a.OrderID, optionalAmount(a.StatementAmount), optionalAmount(a.ReceiptAmount), a.Currency)
			if err != nil {
				return err
			}
		}
		return nil
	},
}
