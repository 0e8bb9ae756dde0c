package upgrade

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestReceiptsAndProgramsOfFormat1(t *testing.T) {
	t.Parallel()
	const uuid = "0b6c1d2e-aaaa-4bbb-8ccc-00000000000f"
	instance := harness.StartRelease(t, harness.Format1, harness.Settings{"TALLYHOOK_POLL_INTERVAL": "0"})
	deliver := func(id, amount string) {
		order, program := simulator.SampleOrder(id, amount, "USD"), simulator.SampleProgram(id, amount, "USD")
		order.InvoiceNumber = "INV-" + amount
		instance.Providers.PutOrder(order)
		instance.Providers.PutProgram(program)
		instance.Send(t, instance.Providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order}))
		if strings.EqualFold(id, uuid) {
			instance.Send(t, instance.Providers.VoucherWebhook(simulator.VoucherEvent{Type: simulator.VoucherCodeRedeemed, Program: program}))
		}
		instance.AwaitDrained(t)
	}
	deliver(uuid, "1")
	deliver(strings.ToUpper(uuid), "2")
	deliver("Ride", "10")
	deliver("ride", "20")
	deliver("ALONE", "100")
	const orders = "SELECT order_id, amount FROM spend ORDER BY ALL"
	assert.Len(t, instance.Rows(t, orders), 5)

	instance.Upgrade(t)
	requireOneOfEach := func() {
		assert.Equal(t, []string{uuid + "|2", "ALONE|100", "ride|20"}, instance.Rows(t, orders))
		assert.Equal(t, []string{"5|2"}, instance.Rows(t, "SELECT count(), countIf(order_id = '"+uuid+"') FROM receipt_events"))
		assert.Equal(t, []string{uuid + "|2"}, instance.Rows(t, "SELECT program_id, usage_amount FROM voucher_programs"))
		assert.Equal(t, []string{uuid, uuid}, instance.Rows(t, "SELECT program_id FROM voucher_events"))
	}
	requireOneOfEach()
	succeed(t, instance, "replay", "--all")
	instance.AwaitDrained(t)
	requireOneOfEach()
	assert.Equal(t, []string{"INV-100", "INV-2", "INV-20"}, instance.Rows(t, "SELECT document_id FROM receipt_documents ORDER BY ALL"))
}
