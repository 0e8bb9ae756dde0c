package simulator_test

import (
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/tallyhook/tallyhook/internal/simulator"
)

var namedHosts = simulator.Options{URLs: simulator.Hosts{Uber: "http://uber.test", UberSandbox: "http://sandbox.test"}}

func TestSandboxReceiptWebhook(t *testing.T) {
	order := simulator.SampleOrder("o1", "10", "EUR").AdjustedTo("12")
	order.Environment, order.PartnerData = simulator.Sandbox, json.RawMessage(`{"trip":7}`)
	webhook := simulator.New(namedHosts).ReceiptWebhook(simulator.ReceiptEvent{Order: order, Updated: true, ID: "e1", Time: time.Unix(99, 0)})

	assert.Equal(t, "sandbox", webhook.Header.Get("X-Environment"))
	for _, fragment := range []string{
		`{"event_id":"e1","event_time":99,"event_type":"business_order.receipt"`,
		`"meta":{"order_id":"o1","transaction_id":"o1-2","organization_id":"` + order.Organization.ID + `","status":"UPDATED"}`,
		`"partner_data":{"trip":7}`,
		`"resource_href":"http://sandbox.test/v1/business/orders/o1/receipt"`,
		`"webhook_config_id":"u4b-business.receipt"`,
	} {
		assert.Contains(t, string(webhook.Body), fragment)
	}
}

func TestVoucherWebhooksHaveExactlyTheirDocumentedFields(t *testing.T) {
	program := simulator.SampleProgram("p1", "100", "USD")
	program.OrganizationID, program.Status, program.Claims, program.Trips = "org", simulator.ProgramCanceled, 2, 3
	code := simulator.Code{UUID: "c1", Text: "SIM1"}
	const usage = `"usage_amount":"100.0","usage_amount_currency":"USD","code_uuid":"c1","code_text":"SIM1",`
	for eventType, further := range map[simulator.VoucherEventType]string{
		"voucher_program_created":       "",
		"voucher_program_activated":     "",
		"voucher_program_updated":       "",
		"voucher_program_completed":     `"is_disabled":"true",`,
		"voucher_program_code_claimed":  `"usage_voucher_claim_count":"2",` + usage,
		"voucher_program_code_redeemed": `"usage_trip_count":"3",` + usage,
		"voucher_program_code_distributed": `"code_distribution_results":[{"recipient_name":"Guest",
			"recipient_email":"guest@example.com","success":"false","code_uuid":"c1","code_text":"SIM1"}],`,
	} {
		webhook := simulator.New(namedHosts).VoucherWebhook(simulator.VoucherEvent{
			Type: eventType, Program: program, Code: code, ID: "m1", Time: time.Unix(99, 0),
			Recipients: []simulator.Recipient{{Name: "Guest", Email: "guest@example.com", Code: code, Failed: true}},
		})
		assert.JSONEq(t, fmt.Sprintf(`{%s "event_type":%q,
			"organization_id":"org","campaign_organization_id":"org","voucher_program_id":"p1",
			"resource_href":"http://uber.test/v1/organizations/org/voucher-programs/p1",
			"webhook_meta":{"client_id":"simulated-uber-client-id","webhook_config_id":%[2]q,
				"webhook_msg_timestamp":99,"webhook_msg_uuid":"m1"}}`, further, eventType), string(webhook.Body))
	}
}

func TestSampleRecipientsHaveCodesOfTheirOwn(t *testing.T) {
	codes := map[string]bool{}
	for _, recipient := range simulator.SampleRecipients(50) {
		codes[recipient.Code.UUID] = true
	}
	assert.Len(t, codes, 50)
}
