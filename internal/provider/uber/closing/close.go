package closing

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	// pageBytes leaves room in a message of 1 MiB for a page's body, in which JSON can
	// take six bytes for one, and for its facts. rowBytes is a row without its text.
	pageBytes = 64 << 10
	rowBytes  = 64
)

const (
	amountsSQL = `SELECT order_id, statement_amount, receipt_amount, currency FROM tallyhook_store.month_amounts
		WHERE ` + ofOrganization + ` AND ` + occursInMonth
	ofClosing   = ofMonth + ` AND closed_at = fromUnixTimestamp64Micro(@at)`
	keptRowsSQL = `SELECT uniqExact(position) FROM (
		SELECT position FROM tallyhook_store.journal_entries WHERE ` + ofClosing + `
		UNION ALL SELECT position FROM tallyhook_store.closed_amounts WHERE ` + ofClosing + `)`
	actionKeptSQL = `SELECT count() FROM tallyhook_store.month_actions WHERE ` + ofMonth + ` AND acted_at = fromUnixTimestamp64Micro(@at)`
)

// close fixes the month's journal, and says whether that took force.
func (b books) close(ctx context.Context, m month, request consoleapi.MonthRequest, actor string) (forced bool, err error) {
	if m.closed() {
		return false, refusal(http.StatusConflict, "month_closed", "%s is closed already", m.name())
	}
	if request.Note, err = readNote(request.Note); err != nil {
		return false, err
	}
	checks, err := b.checks(ctx, m)
	if err != nil {
		return false, err
	}
	var left []string
	for _, check := range checks {
		if check.State == consoleapi.CheckBlocks {
			left = append(left, check.Text)
		}
	}
	if forced = len(left) > 0; forced && !request.Force {
		return false, refusal(http.StatusConflict, consoleapi.MonthNotReady, "%s is not ready to close:\n  %s", m.name(), strings.Join(left, "\n  "))
	}
	at, err := b.nextActionTime(ctx, m)
	if err != nil {
		return false, err
	}
	// The closing comes last, so that one that is interrupted leaves the month open.
	if err := b.keepMonth(ctx, m, at); err != nil {
		return false, err
	}
	return forced, b.act(ctx, m, at, events.MonthAction{Forced: forced, Note: request.Note, Actor: actor})
}

// reopen sets the month's journal aside. What later months have booked stays booked there.
func (b books) reopen(ctx context.Context, m month, request consoleapi.MonthRequest, actor string) (err error) {
	if !m.closed() {
		return refusal(http.StatusConflict, "month_open", "%s is not closed", m.name())
	}
	if request.Note, err = readNote(request.Note); err != nil {
		return err
	}
	at, err := b.nextActionTime(ctx, m)
	if err != nil {
		return err
	}
	return b.act(ctx, m, at, events.MonthAction{Reopened: true, Note: request.Note, Actor: actor})
}

func (b books) nextActionTime(ctx context.Context, m month) (events.Instant, error) {
	history, err := b.history(ctx, m)
	var last time.Time
	if len(history) > 0 {
		last = history[len(history)-1].At
	}
	return timeAfter(last), err
}

func (b books) act(ctx context.Context, m month, at events.Instant, action events.MonthAction) error {
	action.OrganizationID, action.Month = m.organization, m.name()
	if err := b.send(ctx, at, event{Environment: m.environment, Action: &action}); err != nil {
		return err
	}
	return b.await(ctx, 1, actionKeptSQL, append(m.parameters(), clickhouse.Named("at", int64(at)))...)
}

type amountRow struct {
	OrderID         string           `ch:"order_id"`
	StatementAmount *decimal.Decimal `ch:"statement_amount"`
	ReceiptAmount   *decimal.Decimal `ch:"receipt_amount"`
	Currency        string           `ch:"currency"`
}

// keepMonth stores the month's entries and amounts, and returns once they can be queried.
func (b books) keepMonth(ctx context.Context, m month, at events.Instant) error {
	page := events.ClosingPage{OrganizationID: m.organization, Month: m.name()}
	var rows, size int
	flush := func() error {
		err := b.send(ctx, at, event{Environment: m.environment, Page: &page})
		page.Position, page.Entries, page.Amounts, size = uint32(rows), nil, nil, 0
		return err
	}
	added := func(texts ...string) error {
		rows++
		if size += rowBytes + len(strings.Join(texts, "")); size < pageBytes {
			return nil
		}
		return flush()
	}

	err := b.eachEntry(ctx, m, func(entry events.JournalEntry) error {
		page.Entries = append(page.Entries, entry)
		return added(entry.OrderID, entry.TransactionType, entry.ExpenseCode, entry.GroupName, entry.ProgramName, entry.InvoiceNumber)
	})
	if err != nil {
		return err
	}
	err = eachRow(ctx, b.conn, amountsSQL, m.parameters(), func(row amountRow) error {
		page.Amounts = append(page.Amounts, events.ClosedAmount{
			OrderID: row.OrderID, Currency: row.Currency,
			StatementAmount: optionalAmountOf(row.StatementAmount), ReceiptAmount: optionalAmountOf(row.ReceiptAmount),
		})
		return added(row.OrderID)
	})
	if err == nil && size > 0 {
		err = flush()
	}
	if err != nil {
		return err
	}
	return b.await(ctx, rows, keptRowsSQL, append(m.parameters(), clickhouse.Named("at", int64(at)))...)
}
