// Package journal turns a month's entries into double-entry lines, and writes them as CSV or as a workbook.
package journal

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/money"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const monthLayout = "2006-01"

// Journal is one organization's month.
type Journal struct {
	// Month is its first moment, in UTC.
	Month        time.Time
	Organization string
	Closed       bool
	Accounts     Accounts
	// Entries visits each entry in order, until visit fails.
	Entries func(visit func(events.JournalEntry) error) error
}

// line is a debit or a credit. The lines of one entry add up to zero.
type line struct {
	entry   *events.JournalEntry
	number  string
	date    time.Time
	account string
	// amount is positive for a debit.
	amount events.Amount
	// lateFor is the closed month that a late change belongs to.
	lateFor string
}

var header = []string{
	"date", "entry", "account", "debit", "credit", "currency", "order_id", "description",
	"expense_code", "group_name", "program_name", "invoice_number", "late_for",
}

// texts are the line's cells from currency on.
func (l line) texts() []string {
	e := l.entry
	return []string{e.Currency, e.OrderID, "Uber " + e.TransactionType, e.ExpenseCode, e.GroupName, e.ProgramName, e.InvoiceNumber, l.lateFor}
}

type accountKey struct{ currency, account string }

// eachLine visits the lines in order, and returns what they add up to.
func (j Journal) eachLine(visit func(line) error) (consoleapi.JournalSummary, error) {
	summary := consoleapi.JournalSummary{Closed: j.Closed}
	totals, unmapped := map[accountKey]consoleapi.AccountTotal{}, map[string]bool{}
	err := j.Entries(func(entry events.JournalEntry) error {
		summary.Entries++
		if j.Accounts.lacks(&entry) {
			unmapped[entry.ExpenseCode] = true
		}
		for _, each := range j.linesOf(&entry, summary.Entries) {
			key := accountKey{entry.Currency, each.account}
			total := totals[key]
			totals[key] = consoleapi.AccountTotal{
				Account: each.account, Currency: entry.Currency,
				Debit: total.Debit.Add(max(each.amount, 0).Decimal()), Credit: total.Credit.Add(max(-each.amount, 0).Decimal()),
			}
			if err := visit(each); err != nil {
				return err
			}
		}
		return nil
	})
	summary.Accounts = slices.AppendSeq([]consoleapi.AccountTotal{}, maps.Values(totals))
	slices.SortFunc(summary.Accounts, func(a, b consoleapi.AccountTotal) int {
		return cmp.Or(cmp.Compare(a.Currency, b.Currency), cmp.Compare(a.Account, b.Account))
	})
	summary.UnmappedCodes = append([]string{}, slices.Sorted(maps.Keys(unmapped))...)
	return summary, err
}

func (j Journal) linesOf(entry *events.JournalEntry, number int) []line {
	shared := line{entry: entry, number: fmt.Sprintf("UBER-%s-%05d", j.Month.Format(monthLayout), number), date: entry.BookedAt.Time().Truncate(24 * time.Hour)}
	if shared.date.Before(j.Month) {
		shared.date, shared.lateFor = j.Month, shared.date.Format(monthLayout)
	}
	lines := make([]line, 0, 3)
	add := func(account string, amount events.Amount) {
		if shared.account, shared.amount = account, amount; amount != 0 {
			lines = append(lines, shared)
		}
	}
	add(j.Accounts.expenseOf(entry), entry.Amount-entry.Tax)
	add(j.Accounts.fixed(kindTax), entry.Tax)
	add(j.Accounts.fixed(kindPayable), -entry.Amount)
	return lines
}

// Summarize adds up the journal by account.
func (j Journal) Summarize() (consoleapi.JournalSummary, error) {
	return j.eachLine(func(line) error { return nil })
}

// decimalsOf is the currency's decimals, or more if the amount would otherwise be rounded.
func decimalsOf(amount decimal.Decimal, currency string) int32 {
	usual, _ := money.Decimals(currency)
	decimals := int32(usual)
	for !amount.Truncate(decimals).Equal(amount) {
		decimals++
	}
	return decimals
}
