package closing

import (
	"context"
	"time"

	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// An open month books whatever the statements have and the closed journals do not: of its own days, and of
// the closed months just before it. So a late line is added, a removed one is reversed, and one with another
// expense code is moved, and all journals together always equal the statements.
const (
	carriedPeriod = `booked_at >= toDateTime(@carries_from, 'UTC') AND booked_at < ` + monthEnd
	// A line's minute is the same in every file that has it. Its seconds, invoice and letter case may not be.
	openEntriesSQL = `SELECT minute AS booked_at, max(id) AS order_id, transaction_type, expense_code, group_name, program_name,
			max(invoice) AS invoice_number, sum(signed_amount) AS amount, sum(signed_tax) AS tax, currency
		FROM (
			SELECT toStartOfMinute(booked_at) AS minute, order_id AS id, transaction_type, expense_code, group_name, program_name,
				invoice_number AS invoice, amount AS signed_amount, tax AS signed_tax, currency
			FROM tallyhook_store.charges WHERE ` + ofOrganization + ` AND ` + carriedPeriod + `
			UNION ALL
			SELECT booked_at, order_id, transaction_type, expense_code, group_name, program_name, invoice_number, -amount, -tax, currency
			FROM tallyhook_store.booked_entries WHERE ` + ofOrganization + ` AND ` + carriedPeriod + `
		)
		GROUP BY minute, lower(id), transaction_type, expense_code, group_name, program_name, currency
		HAVING amount != 0 OR tax != 0
		ORDER BY minute, lower(id), transaction_type, amount, expense_code, group_name, program_name, currency`
	closedEntriesSQL = `SELECT booked_at, order_id, transaction_type, expense_code, group_name, program_name, invoice_number, amount, tax, currency
		FROM tallyhook_store.booked_entries WHERE ` + ofMonth + ` ORDER BY position`
)

func (m month) entriesSQL() string {
	if m.closed() {
		return closedEntriesSQL
	}
	return openEntriesSQL
}

type entryRow struct {
	BookedAt        time.Time       `ch:"booked_at"`
	OrderID         string          `ch:"order_id"`
	TransactionType string          `ch:"transaction_type"`
	ExpenseCode     string          `ch:"expense_code"`
	GroupName       string          `ch:"group_name"`
	ProgramName     string          `ch:"program_name"`
	InvoiceNumber   string          `ch:"invoice_number"`
	Amount          decimal.Decimal `ch:"amount"`
	Tax             decimal.Decimal `ch:"tax"`
	Currency        string          `ch:"currency"`
}

// eachEntry visits the month's journal in its order. That of an open month is a draft.
func (b books) eachEntry(ctx context.Context, m month, visit func(events.JournalEntry) error) error {
	return eachRow(ctx, b.conn, m.entriesSQL(), m.parameters(), func(row entryRow) error {
		return visit(events.JournalEntry{
			BookedAt: events.At(row.BookedAt), OrderID: row.OrderID, TransactionType: row.TransactionType,
			ExpenseCode: row.ExpenseCode, GroupName: row.GroupName, ProgramName: row.ProgramName, InvoiceNumber: row.InvoiceNumber,
			Amount: amountOf(row.Amount), Tax: amountOf(row.Tax), Currency: row.Currency,
		})
	})
}
