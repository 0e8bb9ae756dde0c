package reconcile_test

import (
	"net/http"
	"testing"

	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
)

func (b books) lookups(order simulator.Order) []string {
	b.t.Helper()
	return b.Rows(b.t, "SELECT state FROM deliveries WHERE source = 'receipt_lookup' AND subject_id = '"+order.ID+"'")
}

func central(t *testing.T, b books) {
	guest := b.order("guest", "01-02 09:00", "15", "USD")
	guest.Product = "Central | UberX"
	report := b.reconcile(0, b.statement(guest))
	assert.Equal(t, 1, report.Currencies[0].NoReceiptExpected.Orders)
	assert.Empty(t, report.Notes)
	assert.Empty(t, b.lookups(guest))
	assert.Equal(t, []string{"no_receipt_expected|false"}, b.rows("verdict, needs_review", "reconciliation"))
	assert.Equal(t, []string{"15"}, b.rows("amount", "spend"))
}

func employeeShare(t *testing.T, b books) {
	var billed []simulator.Order
	for name, receipt := range map[string]string{"gross": "30", "net": "20", "wrong": "31"} {
		order := b.order(name, "01-02 09:00", "30", "USD")
		order.Transactions[0].EmployeePaid = decimal.NewFromInt(10)
		billed = append(billed, order)
		b.deliver(b.order(name, "01-02 09:00", receipt, "USD"))
	}
	assert.Equal(t, []string{"USD 2 0 0 1 0"}, b.reconcile(1, b.statement(billed...)).counts())
	assert.Equal(t, []string{"share-gross|matched|the receipt includes 10 that the employee paid", "share-net|matched|", "share-wrong|amount_differs|"},
		b.rows("order_id, verdict, reason", "reconciliation"))
	assert.Equal(t, []string{"share-gross|20", "share-net|20", "share-wrong|31"}, b.rows("order_id, amount", "spend"))
	assert.Equal(t, []string{"share-gross|30", "share-net|20", "share-wrong|31"}, b.rows("order_id, amount", "receipts"))
}

func foreignOrder(t *testing.T, b books) {
	b.deliver(b.order("a", "01-02 09:00", "12528", "CLP"))
	b.reconcile(0, b.file([]byte("Trip ID,Transaction Timestamp (UTC),Transaction Type,Transaction Amount,Local Currency,Transaction Amount in BRL,"+
		"Expense Code,Group,Voucher Code\nforeign-a,2026-01-02 09:24:00,Fare,12528,CLP,71.40,C1,G1,ZQX7K2\n")))
	assert.Equal(t, []string{"receipt|12528|CLP|71.4|BRL|C1|G1"}, b.rows("basis, amount, currency, account_amount, account_currency, expense_code, group_name", "spend"))
	shown := b.CLI(t, "deliveries", "show", "foreign-a").Stdout
	assert.Contains(t, shown, "71.40")
	assert.NotContains(t, shown+b.rows("*", "statement_lines")[0], "ZQX7K2")
}

func reconciledTwice(t *testing.T, b books) {
	down, refused, differs := b.order("down", "01-02 09:00", "1", "USD"), b.order("refused", "01-02 09:00", "2", "USD"), b.order("differs", "01-02 09:00", "3", "USD")
	b.Providers.Override(simulator.KindReceipt, down.ID, simulator.Reply{Status: http.StatusServiceUnavailable})
	b.Providers.Override(simulator.KindReceipt, refused.ID, simulator.Reply{Status: http.StatusBadRequest})
	file := b.statement(down, refused, differs.AdjustedTo("4"))
	b.reconcile(1, "--wait", "0s", file)
	b.reconcile(1, "--wait", "0s", file)
	b.Await(t, "SELECT state FROM deliveries WHERE source = 'receipt_lookup' AND subject_id LIKE 'twice-%' ORDER BY subject_id", "stored", "pending", "dead")

	// A dead lookup is tried again, and its dead letter goes.
	b.Providers.ClearOverride(simulator.KindReceipt, down.ID)
	b.Providers.ClearOverride(simulator.KindReceipt, refused.ID)
	b.reconcile(1, "--wait", "1h", file)
	assert.Equal(t, []string{"amount_differs", "matched", "matched"}, b.rows("verdict", "reconciliation"))
	for _, order := range []simulator.Order{down, refused, differs} {
		assert.Equal(t, []string{"stored"}, b.lookups(order), order.ID)
	}
	assert.Equal(t, 1, b.Providers.FetchesOf(simulator.KindReceipt, differs.ID))

	// A later statement changes the total, which is a reason to ask again.
	b.Providers.PutOrder(differs.AdjustedTo("4").AdjustedTo("5"))
	assert.Equal(t, []string{"USD 0 1 0 0 0"}, b.reconcile(0, b.statement(differs.AdjustedTo("4").AdjustedTo("5"))).counts())
}

func orderOfTwoOrganizations(t *testing.T, b books) {
	shared, other := b.order("shared", "01-02 09:00", "5", "USD"), b.order("other", "01-02 09:30", "5", "USD")
	b.deliver(shared, other)
	first, second := b.statement(shared.AdjustedTo("6")), b.statement(shared.AdjustedTo("6"), other)
	ids := []string{b.reconcile(1, "--no-fetch", first).Files[0].ID, b.reconcileUnnamed(1, "--no-fetch", "--organization", "two-owners-2", second).Files[0].ID}
	report, err := b.Console.Reconcile(t.Context(), consoleapi.ReconcileRequest{StatementIDs: ids, WaitSeconds: 60}, nil)
	require.NoError(t, err)
	assert.NotContains(t, report.Notes[0], "under way")
	assert.Len(t, b.lookups(shared), 1)
}

func feeInOverlappingFiles(t *testing.T, b books) {
	one, two := b.order("1", "05-02 09:00", "10", "SEK"), b.order("2", "05-03 09:00", "20", "SEK")
	fee := simulator.StatementLine{
		Order:       simulator.Order{Currency: "SEK"},
		Transaction: simulator.Transaction{Type: simulator.ServiceFee, Time: at("05-02 12:00"), Amount: decimal.NewFromInt(49)},
	}
	const fees = "SELECT organization_id, sum(amount) FROM statement_lines WHERE currency = 'SEK' AND order_id = '' GROUP BY ALL"
	b.reconcileUnnamed(1, "--no-fetch", "--organization", "overlap-mistyped", b.file(append(simulator.StatementOf(one), fee).CSV()))
	assert.Equal(t, 1, b.reconcile(0, b.file(append(simulator.StatementOf(one, two), fee).CSV())).Files[0].NewLines)
	assert.Equal(t, []string{"overlap|49"}, b.Rows(t, fees))

	// The same fee with its id, which is proof enough under any organization.
	fee.Transaction.ID = "fee-1"
	assert.Zero(t, b.reconcile(0, b.file(simulator.Statement{fee}.CSV())).Files[0].NewLines)
	assert.Zero(t, b.reconcileUnnamed(0, "--organization", "overlap-third", b.file(append(simulator.StatementOf(two), fee).CSV())).Files[0].NewLines)
	assert.Equal(t, []string{"overlap-third|49"}, b.Rows(t, fees))
}
