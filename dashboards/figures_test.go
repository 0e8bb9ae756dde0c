package dashboards

import (
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

type books struct {
	teststack.Store
	catalog Catalog
}

func (b books) insert(t *testing.T, table, rows string) {
	t.Helper()
	require.NoError(t, b.Conn().Exec(t.Context(), "INSERT INTO tallyhook_store."+table+" VALUES "+rows))
}

// run requires that the SQL shown for a panel gives what the panel does.
func (b books) run(t *testing.T, panel Panel, values url.Values) []string {
	t.Helper()
	binding, err := panel.Bind(values)
	require.NoError(t, err)
	var lines teststack.Lines
	query := warehouse.Query{SQL: panel.LimitedSQL(), Parameters: binding.Values, TimeLimit: teststack.Patience}
	require.NoError(t, b.Reader.Run(t.Context(), query, &lines), panel.ID)
	if panel.ID != "pipeline-rate" { // It moves with the clock.
		require.Equal(t, []string(lines), b.SQL().Rows(t, binding.SQL), panel.ID)
	}
	return lines
}

func (b books) expect(t *testing.T, id, query string, want ...string) {
	t.Helper()
	panel, found := b.catalog.Panel(id)
	require.True(t, found, id)
	values, err := url.ParseQuery(query)
	require.NoError(t, err)
	assert.Equal(t, want, b.run(t, panel, values), "%s?%s", id, query)
}

func TestFigures(t *testing.T) {
	catalog, err := Load()
	require.NoError(t, err)
	b := books{Store: teststack.Warehouse(t), catalog: catalog}
	require.NoError(t, b.Conn().Exec(t.Context(), "SYSTEM STOP MERGES tallyhook_store.receipts"))
	const usd = "currency=USD&"
	const receipts = "receipts (environment, organization_id, order_id, order_type, requested_at, amount, currency, fetched_at)"

	t.Run("an empty database has no figures", func(t *testing.T) {
		for _, panel := range catalog.Panels {
			if rows := b.run(t, panel, url.Values{"currency": {"USD"}}); panel.ID != "pipeline-rate" {
				assert.Empty(t, rows, panel.ID)
			}
		}
	})

	t.Run("spend from statements alone", func(t *testing.T) {
		b.insert(t, "statement_copies (imported_at, event_key, environment, organization_id, order_id, transaction_type, service, employee_id, booked_at, amount, currency)", `
			(now(), '1', 'production', 'a', 'ride', 'fare', 'UberX', 'E1', '2026-10-01 10:00:00', 10, 'USD'),
			(now(), '2', 'production', 'a', 'ride', 'tip', 'UberX', 'E1', '2026-10-02 10:00:00', 2, 'USD'),
			(now(), '3', 'production', 'a', 'meal', 'fare', 'Uber Eats', 'E2', '2026-10-02 10:00:00', 20.5, 'USD'),
			(now(), '4', 'production', 'a', '', 'service & technology fee', '', '', '2026-10-03 00:00:00', 100, 'USD'),
			(now(), '5', 'production', 'a', '', 'payment', '', '', '2026-10-03 00:00:00', -500, 'USD')`)
		b.expect(t, "spend-totals", usd, "32.5|2|2|0|0")
		b.expect(t, "spend-over_time", usd, "2026-10-01T00:00:00Z|12|null|null", "2026-10-02T00:00:00Z|null|20.5|null")
		b.expect(t, "spend-employees", usd, "E2|1|20.5", "E1|1|12")
		b.expect(t, "spend-tax_and_tips", usd, "service & technology fee|1|null|100", "fare|2|null|30.5", "tip|1|null|2")
	})

	t.Run("a receipt takes the place of its lines", func(t *testing.T) {
		b.insert(t, receipts, `('production', 'a', 'ride', 'rides', '2026-10-01 09:00:00', 13, 'USD', '2026-10-01 11:00:00'),
			('sandbox', 'a', 'meal', 'eats', '2026-10-01 09:00:00', 1000, 'USD', '2026-10-01 11:00:00'),
			('production', 'b', 'yen', 'rides', '2026-10-01 09:00:00', 900, 'JPY', '2026-10-01 11:00:00')`)
		b.expect(t, "spend-totals", usd, "33.5|2|1|0|0")
		b.expect(t, "spend-totals", usd+"environment=sandbox", "1000|1|0|0|0")
		b.expect(t, "spend-currencies", "organization=b", "JPY|1|0|900")
		b.expect(t, "verdicts-list", "verdict=amount_differs", "2026-10-01T10:00:00.000Z|ride|amount_differs|USD|12|13|-1||")
	})

	t.Run("an order that moves to another month leaves nothing behind", func(t *testing.T) {
		b.insert(t, receipts, `('production', 'a', 'ride', 'rides', '2026-09-30 23:59:59.999', 14, 'USD', '2026-10-01 12:00:00')`)
		b.expect(t, "spend-totals", usd+"from=2026-10-01", "20.5|1|1|0|0")
		b.expect(t, "spend-totals", usd+"to=2026-10-01", "14|1|0|0|0")
	})

	t.Run("what lacks an amount, a currency or a time is counted", func(t *testing.T) {
		b.insert(t, receipts, `('production', 'c', 'no amount', 'rides', '2026-10-01 09:00:00', NULL, 'USD', '2026-10-01 11:00:00'),
			('production', 'c', 'no currency', 'rides', '2026-10-01 09:00:00', NULL, '', '2026-10-01 11:00:00'),
			('production', 'c', 'no time', 'rides', NULL, 7, 'USD', '2026-10-01 11:00:00')`)
		b.expect(t, "spend-totals", usd+"organization=c&from=2026-10-01", "7|2|0|2|1")
		b.expect(t, "filters-order_currencies", "organization=c", "USD|USD", "XXX|XXX")
	})

	t.Run("a correction is from the first total to the last", func(t *testing.T) {
		b.insert(t, "receipt_events (event_key, environment, order_id, status, occurred_at, amount, currency, fetched_at)", `
			('1', 'production', 'ride', 'created', '2026-10-01 10:00:00', 10, 'USD', '2026-10-01 10:00:01'),
			('2', 'production', 'ride', 'updated', '2026-10-01 11:00:00', 15, 'USD', '2026-10-01 11:00:01'),
			('3', 'production', 'ride', 'updated', '2026-10-01 12:00:00', -1.5, 'USD', '2026-10-01 12:00:01'),
			('4', 'production', 'same', 'created', '2026-10-01 10:00:00', 5, 'USD', '2026-10-01 10:00:01'),
			('5', 'production', 'same', 'updated', '2026-10-01 11:00:00', 5, 'USD', '2026-10-01 11:00:01'),
			('6', 'production', 'moved', 'created', '2026-10-01 10:00:00', 5, 'USD', '2026-10-01 10:00:01'),
			('7', 'production', 'moved', 'updated', '2026-10-01 11:00:00', 700, 'JPY', '2026-10-01 11:00:01')`)
		b.insert(t, "receipt_events (event_key, environment, order_id, status, occurred_at, amount, currency, fetched_at)",
			`('1', 'production', 'ride', 'created', '2026-10-01 10:00:00', 99, 'USD', '2026-10-02 10:00:00')`)
		assert.Equal(t, []string{"ride||10|-1.5|USD|2026-10-01T12:00:00.000Z|production"}, b.SQL().Rows(t, "SELECT * FROM fare_changes"))
		// The order is of September, and October changed it.
		b.expect(t, "spend-updates", usd+"to=2026-10-01", "2026-10-01T12:00:00.000Z|ride|USD|10|-1.5")
		b.expect(t, "spend-corrections", usd+"to=2026-10-01", "Lowered|USD|1|-11.5")
		b.expect(t, "spend-corrections", usd+"from=2026-10-01")
	})

	t.Run("a time zone moves an order to its own day", func(t *testing.T) {
		b.expect(t, "spend-over_time", usd+"organization=a&time_zone=Asia/Tokyo&from=2026-10-01&to=2026-10-02", "2026-09-30T15:00:00Z|14|null|null")
	})

	t.Run("one total, as billed", func(t *testing.T) {
		b.insert(t, "statement_copies (statement_id, imported_at, event_key, environment, organization_id, order_id, transaction_type, first_name, last_name, "+
			"booked_at, amount, currency, account_amount, account_currency)", `
			('s', now(), '1', 'production', 'd', 'converted', 'fare', 'Employee', 'Nine', '2026-10-01 10:00:00', 12528, 'CLP', 71.40, 'BRL')`)
		b.insert(t, "statement_imports (statement_id, environment, organization_id, imported_at)", "('s', 'production', 'd', now())")
		b.insert(t, receipts, `('production', 'd', 'at home', 'rides', '2026-10-02 09:00:00', 20, 'BRL', '2026-10-02 11:00:00'),
			('production', 'd', 'abroad', 'rides', '2026-10-03 09:00:00', 5, 'EUR', '2026-10-03 11:00:00')`)
		const billed = "organization=d&currency=BRL&currencies=billed&"
		b.expect(t, "spend-totals", billed, "91.4|2|1|0|0")
		b.expect(t, "spend-not_billed", billed, "EUR|1|5")
		b.expect(t, "orders-totals", billed, "BRL|2|91.4")
		for _, search := range []string{"employee+nine", "71.4", "12,528", "VERTED"} {
			b.expect(t, "orders-totals", billed+"search="+search, "BRL|1|71.4")
		}
	})

	t.Run("a partial refund is counted and not sized", func(t *testing.T) {
		b.insert(t, "payments (transaction_id, event_key, event, status, stage, amount, currency, occurred_at, verification)", `
			('part', '1', 'payment.completed', 'succeeded', 31, 100, 'USD', '2026-10-01 10:00:00', 'unchecked'),
			('part', '2', 'payment.refunded', 'partially_refunded', 41, 30, 'USD', '2026-10-02 10:00:00', 'unchecked'),
			('whole', '3', 'payment.refunded', 'refunded', 42, 20, 'USD', '2026-10-01 10:00:00', 'unchecked'),
			('open', '4', 'payment.disputed', 'disputed', 51, 5, 'USD', '2026-10-01 10:00:00', 'unchecked'),
			('failed', '5', 'payment.failed', 'failed', 23, 1000, 'USD', '2026-10-01 10:00:00', 'unchecked'),
			('forged', '7', 'payment.completed', 'succeeded', 31, 400, 'USD', '2026-10-01 10:00:00', 'unchecked'),
			('forged', 'api:not_found', '', '', 0, NULL, '', '2026-10-01 10:00:00', 'unchecked'),
			('unread', '6', 'payment.completed', 'succeeded', 31, NULL, '', '2026-10-01 10:00:00', 'unchecked')`)
		b.expect(t, "payments-totals", usd, "125|3|75|20|1|400|1|1")
		b.expect(t, "payments-open_disputes", "currency=EUR&from=2030-01-01", "USD|1|5")
	})

	t.Run("a program known only from its events is counted", func(t *testing.T) {
		b.insert(t, "voucher_events (event_key, environment, program_id, currency, occurred_at)", `('1', 'production', 'p', 'USD', '2026-10-01 10:00:00')`)
		b.expect(t, "vouchers-totals", usd, "null|null|0|null|null|0|1")
		b.insert(t, "voucher_programs (environment, program_id, usage_amount, exposure, currency)", `('production', 'p', 5, 50, 'USD')`)
		b.insert(t, "voucher_programs (environment, program_id, usage_amount, exposure, currency, status)", `('production', 'q', 1, 90, 'USD', 'canceled')`)
		b.expect(t, "vouchers-totals", usd, "6|45|2|null|null|0|0")
	})

	t.Run("text stays text", func(t *testing.T) {
		echo, err := parsePanel("-- title: Echo\n-- kind: table\n-- description: Echo\n-- parameters: search String\n\nSELECT {search:String}")
		require.NoError(t, err)
		pieces := rapid.SampledFrom([]string{`'`, `\`, `\N`, `"`, "?", "$1", "@a", "{search:String}", "--", "/*", ";", " ", "é", "n"})
		texts := rapid.SliceOfN(pieces, 1, 6)
		for seed := range 25 {
			text := strings.Join(texts.Example(seed), "")
			assert.Equal(t, []string{text}, b.run(t, echo, url.Values{"search": {text}}))
		}
	})
}
