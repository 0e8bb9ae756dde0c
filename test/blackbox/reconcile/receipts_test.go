package reconcile_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestReconcileFindsTheReceiptFormatAndAReplayAppliesIt(t *testing.T) {
	t.Parallel()
	b := books{harness.StartInstance(t, nil), t, "format"}
	var orders []simulator.Order
	for i := range 5 {
		order := b.order(fmt.Sprint(i), "01-02 09:00", fmt.Sprint(10+i, ".25"), "USD")
		body := bytes.Replace(order.Receipt(), []byte(`"payment_detail"`), fmt.Appendf(nil, `"fare":{"cents":%d25,"in":"USD"},"unknown"`, 10+i), 1)
		b.Providers.Override(simulator.KindReceipt, order.ID, simulator.Reply{Body: body})
		orders = append(orders, order)
	}
	b.deliver(orders...)
	file := b.statement(orders...)

	const settings = "TALLYHOOK_UBER_RECEIPT_AMOUNT_PATH=fare.cents TALLYHOOK_UBER_RECEIPT_CURRENCY_PATH=fare.in TALLYHOOK_UBER_RECEIPT_AMOUNT_DECIMALS=2"
	assert.Contains(t, strings.Join(b.reconcile(1, file).Notes, "\n"), "Of 5 stored receipts sampled, 0 agree with the statement now, and 5 would with "+settings+".")
	assert.Equal(t, []string{"null"}, b.rows("sum(amount)", "receipts"), "the search changes nothing")

	b.Stop(t)
	for setting := range strings.FieldsSeq(settings) {
		name, value, _ := strings.Cut(setting, "=")
		b.Settings[name] = value
	}
	b.StartAgain(t)
	fetches := b.Providers.Fetches()
	require.Zero(t, b.CLI(t, "replay", "--all").ExitCode)
	b.AwaitDrained(t)
	assert.Empty(t, b.reconcile(0, file).Notes)
	assert.Equal(t, []string{"61.25"}, b.rows("sum(amount)", "receipt_events"))
	assert.Equal(t, fetches, b.Providers.Fetches())
}

func emptyAnswer(t *testing.T, b books) {
	order := b.order("ride", "01-02 09:00", "25", "USD")
	b.deliver(order)
	b.Providers.Override(simulator.KindReceipt, order.ID, simulator.Reply{Body: []byte("{}")})
	b.Send(t, b.Providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order.AdjustedTo("27"), Updated: true}))
	b.Await(t, "SELECT reason FROM deliveries WHERE state = 'pending' AND subject_id = '"+order.ID+"'", "the fetched receipt is empty")
	assert.Equal(t, []string{"25"}, b.rows("amount", "receipts"))

	b.Providers.PutOrder(order.AdjustedTo("27"))
	b.Providers.ClearOverride(simulator.KindReceipt, order.ID)
	b.Await(t, "SELECT amount FROM receipts WHERE order_id = '"+order.ID+"'", "27")
}

func letterCase(t *testing.T, b books) {
	const uuid = "0b6c1d2e-aaaa-4bbb-8ccc-00000000000f"
	var billed []simulator.Order
	for _, id := range []string{uuid, "case-plain"} {
		order := b.order("", "01-02 09:00", "10", "USD")
		order.ID, order.InvoiceNumber = id, "INV-"+id[:4]
		b.deliver(order)
		order = order.AdjustedTo("12")
		billed = append(billed, order)
		order.ID = strings.ToUpper(id)
		b.Providers.PutOrder(order)
		b.Send(t, b.Providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order, Updated: true}))
	}
	b.Await(t, "SELECT order_id, amount FROM receipts WHERE organization_id = 'case' ORDER BY ALL", uuid+"|12", "CASE-PLAIN|12")
	assert.Equal(t, []string{"USD 2 0 0 0 0"}, b.reconcile(0, b.statement(billed...)).counts())
	assert.Equal(t, []string{"2|24"}, b.rows("count(), sum(amount)", "spend"))
	assert.Equal(t, []string{"10|12", "10|12"}, b.rows("first_amount, last_amount", "fare_changes"))
	assert.Equal(t, []string{"invoice|INV-0b6c|https://invoices.example/INV-0b6c.pdf", "invoice|INV-case|https://invoices.example/INV-case.pdf"},
		b.rows("document_type, document_id, url", "receipt_documents"))
}
