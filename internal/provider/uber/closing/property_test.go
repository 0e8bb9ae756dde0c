package closing

import (
	"bytes"
	"context"
	"encoding/csv"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider/uber/closing/journal"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Lines are booked in the first three. The last is never closed, so that every late change has a month.
var modelMonths = []string{"2025-11", "2025-12", "2026-01", "2026-02"}

// model is one organization's statements, kept beside the real books.
type model struct {
	*rand.Rand
	t            *testing.T
	store        teststack.Store
	books        books
	organization string
	lines        []events.StatementLine
	// files are those that are held, oldest first. Each has its lines by their index.
	files []modelFile
	// closed has the journal of each closed month, as it was at the close.
	closed map[string]string
	sent   []*events.Envelope
	clock  events.Instant
}

type modelFile struct {
	id    string
	lines map[int]events.StatementLine
}

func TestJournalsBookEachLineOnce(t *testing.T) {
	store := teststack.Warehouse(t)
	for seed := range uint64(2) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			m := &model{Rand: rand.New(rand.NewPCG(seed, 18)), t: t, store: store, organization: fmt.Sprint("org-", seed), closed: map[string]string{}}
			m.books = books{conn: store.Conn(), publish: m.publish}
			m.inventLines()
			m.importFile()
			// Each seed takes every kind of step, in its own order.
			steps := slices.Concat(slices.Repeat([]func(){m.closeOrReopen}, 8), slices.Repeat([]func(){m.importFile}, 4), slices.Repeat([]func(){m.removeFile}, 2))
			m.Shuffle(len(steps), func(i, j int) { steps[i], steps[j] = steps[j], steps[i] })
			for _, step := range append(steps, m.replay) {
				step()
				m.check()
			}
		})
	}
}

func (m *model) inventLines() {
	cents := func(limit int) events.Amount { return events.Amount(1+m.IntN(limit)) * 1000 }
	for i := range 60 {
		start, _ := time.Parse(monthLayout, modelMonths[m.IntN(3)])
		at := []time.Time{start, start.AddDate(0, 1, 0).Add(-time.Second), start.Add(time.Duration(m.IntN(27*24*60)) * time.Minute)}[min(m.IntN(8), 2)]
		line := events.StatementLine{
			OrganizationID: m.organization, OrderID: fmt.Sprintf("%s-%d", m.organization, i), TransactionType: "fare", BookedAt: events.At(at),
			Amount: cents(9000) + 500_000, Tax: new(cents(400)), Currency: "USD", InAccountCurrency: true,
		}
		switch i % 10 {
		case 1:
			line.OrderID, line.TransactionType, line.Amount, line.Tax = m.lines[i-1].OrderID, "adjustment", -line.Amount, new(-*line.Tax)
		case 2, 3:
			line.Currency, line.InAccountCurrency, line.AccountCurrency = "KWD", false, "USD"
			line.AccountAmount, line.AccountTax = new(cents(9000)), new(cents(400))
		case 4:
			line.OrderID, line.Reference, line.TransactionType = "", line.OrderID, "service & technology fee"
		case 5:
			line.OrderID, line.Reference, line.TransactionType, line.Amount = "", line.OrderID, "payment", -line.Amount
		case 6:
			line.Currency, line.InAccountCurrency, line.Amount = "KWD", false, line.Amount+100
		}
		m.lines = append(m.lines, line)
	}
}

func (m *model) insert(facts ...events.Facts) {
	m.clock++
	records := make([]events.Record, len(facts))
	for i := range facts {
		records[i] = events.Record{Facts: facts[i], Delivery: events.Delivery{
			Source: events.SourceStatement, EventKey: fmt.Sprintf("%s%d%d-1", strings.TrimPrefix(m.organization, "org-"), m.clock, i),
			Environment: "production", State: events.StateStored, ReceivedAt: events.At(time.Unix(1e9, 0)) + m.clock, UpdatedAt: 1,
		}}
	}
	require.NoError(m.t, m.store.Insert(m.t.Context(), warehouse.OneBatch(records...)))
}

// importFile overlaps with earlier files, and gives some of their lines another expense code.
func (m *model) importFile() {
	file := modelFile{id: fmt.Sprintf("%s-file-%d", m.organization, m.clock), lines: map[int]events.StatementLine{}}
	var facts []events.Facts
	for i, line := range m.lines {
		if m.IntN(2) == 0 {
			line.StatementID, line.Edition, line.ExpenseCode = file.id, 1, []string{"A", "A", "A", "B"}[m.IntN(4)]
			file.lines[i], facts = line, append(facts, events.Facts{StatementLine: &line})
		}
	}
	whole := events.Statement{ID: file.id, OrganizationID: m.organization, FirstBookedAt: m.lines[0].BookedAt, LastBookedAt: m.lines[0].BookedAt}
	m.insert(append(facts, events.Facts{Statement: &whole})...)
	m.files = append(m.files, file)
}

func (m *model) removeFile() {
	if len(m.files) == 1 {
		m.importFile()
	}
	i := m.IntN(len(m.files))
	m.insert(events.Facts{StatementRemoval: &events.StatementRemoval{StatementID: m.files[i].id}})
	m.files = slices.Delete(m.files, i, i+1)
}

func (m *model) find(name string) month {
	found, err := m.books.findMonth(m.t.Context(), consoleapi.MonthName{Month: name, Organization: m.organization})
	require.NoError(m.t, err)
	return found
}

func (m *model) closeOrReopen() {
	name := modelMonths[m.IntN(3)]
	found := m.find(name)
	if _, closed := m.closed[name]; closed {
		require.NoError(m.t, m.books.reopen(m.t.Context(), found, consoleapi.MonthRequest{}, "test"))
		delete(m.closed, name)
		return
	}
	m.closed[name] = m.journal(found)
	_, err := m.books.close(m.t.Context(), found, consoleapi.MonthRequest{}, "test")
	require.NoError(m.t, err)
}

// publish does what the enricher and the sink do.
func (m *model) publish(ctx context.Context, envelopes ...*events.Envelope) error {
	m.sent = append(m.sent, envelopes...)
	var records []events.Record
	for _, envelope := range envelopes {
		reading, err := source{}.Read(envelope)
		require.NoError(m.t, err)
		records = append(records, events.Record{Facts: reading.Facts, Delivery: events.Delivery{
			Source: envelope.Source, EventKey: reading.Key, Environment: reading.Environment,
			State: events.StateStored, ReceivedAt: envelope.ReceivedAt, UpdatedAt: envelope.ReceivedAt,
		}})
	}
	return m.store.Insert(ctx, warehouse.OneBatch(records...))
}

func (m *model) replay() {
	again := slices.Clone(m.sent)
	m.Shuffle(len(again), func(i, j int) { again[i], again[j] = again[j], again[i] })
	require.NoError(m.t, m.publish(m.t.Context(), again...))
}

func (m *model) journal(of month) string {
	var file bytes.Buffer
	entries := func(visit func(events.JournalEntry) error) error { return m.books.eachEntry(m.t.Context(), of, visit) }
	require.NoError(m.t, journal.Journal{Month: of.start, Entries: entries}.WriteCSV(&file))
	return file.String()
}

// sums leaves out what adds up to zero.
type sums map[string]string

func (s sums) add(amount decimal.Decimal, key ...string) {
	name := strings.Join(key, " | ")
	if earlier, found := s[name]; found {
		amount = amount.Add(decimal.RequireFromString(earlier))
	}
	if s[name] = amount.String(); amount.IsZero() {
		delete(s, name)
	}
}

// want is what the statements say, by the month of booking, order, type, account and currency.
func (m *model) want() (booked, statement sums) {
	held := map[int]events.StatementLine{}
	for _, file := range m.files {
		maps.Copy(held, file.lines)
	}
	booked, statement = sums{}, sums{}
	for _, line := range held {
		amount, tax, currency, expense := line.Amount, *line.Tax, line.Currency, "Expenses:Travel:"+line.ExpenseCode
		if line.AccountAmount != nil {
			amount, tax, currency = *line.AccountAmount, *line.AccountTax, line.AccountCurrency
		}
		if line.OrderID == "" {
			expense = "Expenses:Uber fees"
		}
		if line.TransactionType != "payment" {
			name := line.BookedAt.Time().Format(monthLayout)
			for account, debit := range map[string]events.Amount{expense: amount - tax, "Expenses:Tax": tax, "Liabilities:Uber": -amount} {
				booked.add(debit.Decimal(), name, line.OrderID, "Uber "+line.TransactionType, account, currency)
			}
			statement.add(amount.Decimal(), name, currency)
		}
	}
	return booked, statement
}

func (m *model) check() {
	t := m.t
	wantBooked, wantStatement := m.want()
	booked, imbalance, owed := sums{}, sums{}, sums{}
	each := m.find(modelMonths[0])
	for _, name := range modelMonths {
		text := m.journal(each)
		atClose, closed := m.closed[name]
		require.Equal(t, closed, each.closed(), name)
		if closed {
			require.Equal(t, atClose, text, "the journal of %s changed after its close", name)
		}
		rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
		require.NoError(t, err)
		for _, row := range rows[1:] {
			date, entry, account, currency, order, description, home := row[0], row[1], row[2], row[5], row[6], row[7], name
			debit := decimal.RequireFromString("0" + row[3]).Sub(decimal.RequireFromString("0" + row[4]))
			require.True(t, strings.HasPrefix(date, name), "%s is in the journal of %s", date, name)
			if lateFor := row[12]; lateFor != "" {
				home = lateFor
			}
			booked.add(debit, home, order, description, account, currency)
			imbalance.add(debit, entry, currency)
			if account == "Liabilities:Uber" {
				owed.add(debit.Neg(), name, currency)
			}
		}
		each.start = each.end()
	}
	require.Empty(t, imbalance)
	require.Equal(t, wantBooked, booked, "all journals together book what the statements have")

	name := modelMonths[m.IntN(len(modelMonths))]
	bridges, err := m.books.bridges(t.Context(), m.find(name))
	require.NoError(t, err)
	for _, b := range bridges {
		key := name + " | " + b.Currency
		assert.Equal(t, strings.TrimPrefix(b.Statement.String(), "0"), strings.TrimPrefix(wantStatement[key], "0"), key)
		assert.Equal(t, strings.TrimPrefix(b.Owed.String(), "0"), strings.TrimPrefix(owed[key], "0"), key)
		assert.Equal(t, b.Spend.String(), b.Statement.Sub(b.Fees).Sub(b.OrdersOfOtherMonths).Add(b.BilledInOtherMonths).Add(b.NotBilled).String(), key)
	}
}
