package reconcile_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
)

func TestVerdicts(t *testing.T) {
	t.Parallel()
	shareInstance(t, map[string]func(*testing.T, books){
		"each": eachVerdict, "periods": periods, "daily": dailyFiles, "tip": tipBeforeFare, "reasons": reasons,
		"scale": scaleError, "sandbox": sandbox, "outage": outage, "owner": organizationFromOrders, "fees": equalFees,
		"corrected": correctedOrganization, "central": central, "share": employeeShare, "foreign": foreignOrder,
		"empty": emptyAnswer, "case": letterCase, "twice": reconciledTwice, "two-owners": orderOfTwoOrganizations, "overlap": feeInOverlappingFiles,
	})
}

func eachVerdict(t *testing.T, b books) {
	matched, lost := b.order("matched", "01-02 09:00", "10.10", "EUR"), b.order("lost", "01-03 09:00", "2000", "JPY")
	unknown, wrong := b.order("unknown", "01-04 09:00", "30", "EUR"), b.order("wrong", "01-05 09:00", "40", "EUR")
	extra, stale := b.order("extra", "01-06 09:00", "50", "EUR"), b.order("stale", "01-07 09:00", "60", "EUR")
	stale.PartnerData = []byte(`{"cost_center":"7"}`)
	b.deliver(matched, wrong, extra, stale)
	b.Providers.Override(simulator.KindReceipt, unknown.ID, simulator.Reply{Status: http.StatusNotFound})
	b.Providers.PutOrder(stale.AdjustedTo("66"))
	file := b.statement(matched, lost, unknown, wrong.AdjustedTo("41.5"), stale.AdjustedTo("66"))

	assert.Equal(t, []string{"EUR 1 0 1 2 1", "JPY 0 0 1 0 0"}, b.reconcile(1, "--no-fetch", file).counts())
	assert.Zero(t, b.Providers.FetchesOf(simulator.KindReceipt, lost.ID))

	// Sitting out the retries of the 404 would take longer than a test may.
	report := b.reconcile(1, "--wait", "1h", file)
	assert.Equal(t, []string{"EUR 1 1 1 1 1", "JPY 0 1 0 0 0"}, report.counts())
	assert.Equal(t, "41.5 40", fmt.Sprint(report.Currencies[0].AmountDiffers.StatementAmount, report.Currencies[0].AmountDiffers.ReceiptAmount))
	require.Len(t, report.Differences, 3)
	assert.Equal(t, unknown.ID, report.Differences[1].OrderID)
	assert.Contains(t, report.Differences[1].Reason, "404")
	assert.Equal(t, 1, b.Providers.FetchesOf(simulator.KindReceipt, matched.ID))
	assert.Equal(t, []string{
		"each-extra|not_on_statement|null|50|EUR", "each-lost|matched|2000|2000|JPY", "each-matched|matched|10.1|10.1|EUR",
		"each-stale|matched|66|66|EUR", "each-unknown|missing_receipt|30|null|EUR", "each-wrong|amount_differs|41.5|40|EUR",
	}, b.rows("order_id, verdict, statement_amount, receipt_amount, currency", "reconciliation"))
	assert.Equal(t, []string{`{"cost_center":"7"}`}, b.rows("max(partner_data)", "receipts"))
	assert.Equal(t, []string{"4"}, b.rows("count()", "receipt_events"))

	text := b.CLI(t, "reconcile", "--no-fetch", file).Stdout
	assert.Regexp(t, `amount differs +1 +41\.50 +40\.00\n`, text)
	assert.Regexp(t, `each-extra +not on the statement +EUR +- +50\.00\n`, text)

	// The report is on the file given, not on all that is known of its period.
	assert.Equal(t, []string{"EUR 1 0 0 0 0"}, b.reconcile(0, b.statement(matched)).counts())
}

func periods(t *testing.T, b books) {
	january := []simulator.Order{b.order("j1", "01-01 09:00", "1", "USD"), b.order("j2", "01-31 23:00", "1", "USD")}
	march := []simulator.Order{b.order("m1", "03-01 09:00", "1", "USD"), b.order("m2", "03-31 20:00", "1", "USD")}
	b.deliver(b.order("february", "02-15 09:00", "1", "USD"), b.order("edge", "01-31 23:50", "1", "USD"), b.order("absent", "03-15 09:00", "1", "USD"))
	other := books{b.Instance, t, "neighbour"}
	other.deliver(other.order("ride", "01-15 09:00", "1", "USD"))

	assert.Equal(t, []string{"USD 0 4 0 0 1"}, b.reconcile(1, b.statement(january...), b.statement(march...)).counts())
	assert.Equal(t, []string{"periods-absent"}, b.rows("maxIf(order_id, verdict != 'matched')", "reconciliation"))
	assert.Equal(t, []string{"5"}, b.rows("count()", "reconciliation"))
	assert.Empty(t, other.rows("order_id", "reconciliation"))
	assert.Equal(t, []string{"USD 2 0 0 0 0"}, b.reconcile(0, b.statement(january...)).counts())
}

func dailyFiles(t *testing.T, b books) {
	b.deliver(b.order("night", "01-05 22:00", "1", "USD"), b.order("skipped-day", "01-07 12:00", "1", "USD"))
	report := b.reconcile(1, b.statement(b.order("a", "01-05 17:00", "1", "USD")),
		b.statement(b.order("b", "01-06 09:00", "1", "USD")), b.statement(b.order("c", "01-08 09:00", "1", "USD")))
	require.Len(t, report.Differences, 1)
	assert.Equal(t, "daily-night", report.Differences[0].OrderID)
}

func tipBeforeFare(t *testing.T, b books) {
	order := b.order("ride", "01-31 20:00", "20", "USD")
	order.Transactions = append(order.Transactions, simulator.Transaction{Type: simulator.Tip, Time: at("02-01 08:00"), Amount: decimal.NewFromInt(3)})
	b.deliver(order)
	lines := simulator.StatementOf(order)

	report := b.reconcile(0, b.file(lines[1:].CSV()))
	assert.Empty(t, report.counts())
	assert.Contains(t, report.Notes[0], "1 order has only a tip or an adjustment")
	assert.Equal(t, []string{"USD 1 0 0 0 0"}, b.reconcile(0, b.file(lines[:1].CSV())).counts())
	assert.Equal(t, []string{"23|3"}, b.rows("sum(amount), sum(tip)", "statement_lines"))
}

func reasons(t *testing.T, b books) {
	blank, foreign := b.order("blank", "01-02 09:00", "0", "USD"), b.order("foreign", "01-02 09:00", "5", "USD")
	noAmount, inEuros := blank, foreign
	noAmount.Transactions, inEuros.Currency = nil, "EUR"
	mixed := b.order("mixed", "01-02 09:00", "6", "USD")
	b.deliver(noAmount, inEuros, mixed)
	lines := simulator.StatementOf(blank, foreign, mixed.AdjustedTo("7"))
	lines[3].Order.Currency = "EUR"
	b.reconcile(1, b.file(lines.CSV()))
	assert.Equal(t, []string{
		"amount_differs|0|null|USD|the receipt has no amount", "amount_differs|5|null|USD|the receipt is in another currency",
		"amount_differs|null|6|USD|the lines are in several currencies",
	}, b.rows("verdict, statement_amount, receipt_amount, currency, reason", "reconciliation"))
}

func scaleError(t *testing.T, b books) {
	var billed []simulator.Order
	for i := range consoleapi.MaxDifferences + 2 {
		name := fmt.Sprint("o", i)
		billed = append(billed, b.order(name, "01-02 09:00", fmt.Sprint(10+i, ".99"), "USD"))
		b.order(name, "01-02 09:00", fmt.Sprint("0.0", 10+i, "99"), "USD")
	}
	billed = append(billed, b.order("tipped", "01-02 09:00", "10", "EUR"))
	b.order("tipped", "01-02 09:00", "12", "EUR")
	report := b.reconcile(1, b.statement(billed...))
	assert.Len(t, report.Differences, consoleapi.MaxDifferences+1)
	notes := strings.Join(report.Notes, "\n")
	assert.Contains(t, notes, "Likely scale error in USD: for 22 orders the statement is 1000 times the receipt")
	assert.NotContains(t, notes, "in EUR")
}

func sandbox(t *testing.T, b books) {
	order := b.order("ride", "01-02 09:00", "7", "USD")
	b.deliver(order)
	order.Environment = simulator.Sandbox
	b.Providers.PutOrder(order.AdjustedTo("8"))
	assert.Equal(t, []string{"USD 0 1 0 0 0"}, b.reconcile(0, "--sandbox", b.statement(order.AdjustedTo("8"))).counts())
	assert.Equal(t, []string{"production|7", "sandbox|8"}, b.rows("environment, amount", "receipts"))
}

func outage(t *testing.T, b books) {
	order := b.order("ride", "01-02 09:00", "7", "USD")
	b.Providers.Override(simulator.KindReceipt, order.ID, simulator.Reply{Status: http.StatusServiceUnavailable})
	report := b.reconcile(1, "--wait", "1s", b.statement(order))
	assert.Contains(t, report.Notes[0], "1 fetch was still under way after 1s")
	b.Providers.ClearOverride(simulator.KindReceipt, order.ID)
	b.Await(t, "SELECT verdict FROM reconciliation WHERE order_id = 'outage-ride'", "matched")
}

func organizationFromOrders(t *testing.T, b books) {
	other := books{b.Instance, t, "second"}
	other.deliver(other.order("ride", "01-02 09:00", "1", "USD"))
	known, lost := b.order("known", "01-02 09:00", "1", "USD"), b.order("lost", "01-02 10:00", "1", "USD")
	b.deliver(known)

	report := b.reconcileUnnamed(1, b.statement(lost))
	assert.Contains(t, report.Files[0].Notes[0], "could be of several organizations")
	assert.Contains(t, report.Notes[0], "Give --organization")
	assert.Zero(t, b.Providers.FetchesOf(simulator.KindReceipt, lost.ID))

	assert.Equal(t, []string{"USD 1 1 0 0 0"}, b.reconcileUnnamed(0, b.statement(known, lost)).counts())
	assert.Equal(t, []string{"2"}, b.rows("count()", "statement_lines"))
}

func equalFees(t *testing.T, b books) {
	path := b.file(simulator.Statement{{
		Order:       simulator.Order{Currency: "CHF"},
		Transaction: simulator.Transaction{Type: simulator.ServiceFee, Time: at("08-31 23:59"), Amount: decimal.NewFromInt(49)},
	}}.CSV())
	const fees = "SELECT organization_id, sum(amount) FROM statement_lines WHERE currency = 'CHF' AND order_id = '' GROUP BY ALL ORDER BY ALL"
	// With two organizations known, the file's own cannot be told.
	for _, organization := range []string{"fees-a", "fees-b"} {
		known := books{Instance: b.Instance, t: t, organization: organization}
		known.deliver(known.order("1", "01-05 10:00", "10", "EUR"))
	}
	b.reconcileUnnamed(0, path)
	assert.Equal(t, []string{"|49"}, b.Rows(t, fees))

	// Naming its organization does not count it again, but another organization's equal fee counts.
	b.reconcileUnnamed(0, path, "--organization", "fees-a")
	b.reconcileUnnamed(0, path, "--organization", "fees-b")
	b.Await(t, fees, "fees-a|49", "fees-b|49")
}

func correctedOrganization(t *testing.T, b books) {
	order := b.order("ride", "07-02 09:00", "10", "NOK")
	b.deliver(order)
	path := b.file(append(simulator.StatementOf(order), simulator.StatementLine{
		Order:       simulator.Order{Currency: "NOK"},
		Transaction: simulator.Transaction{Type: simulator.ServiceFee, Time: at("07-02 09:30"), Amount: decimal.NewFromInt(49)},
	}).CSV())
	assert.Contains(t, b.reconcileUnnamed(0, path, "--organization", "mistyped").Files[0].Notes[0], "import the file again")

	// The receipts name the organization for the second of these.
	for _, flags := range [][]string{{"--organization", b.organization}, nil} {
		b.reconcileUnnamed(0, append(flags, path)...)
		require.Equal(t, []string{"corrected|59"},
			b.Rows(t, "SELECT organization_id, sum(amount) FROM statement_lines WHERE currency = 'NOK' GROUP BY ALL ORDER BY ALL"))
	}
}
