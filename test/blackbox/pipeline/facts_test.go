// Package pipeline_test follows webhooks through the built binary to the views.
package pipeline_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestFacts(t *testing.T) {
	t.Parallel()
	instance := harness.StartInstance(t, harness.Settings{
		// Without UltraPay's keys, so that the webhooks alone decide a payment's state.
		"TALLYHOOK_ULTRAPAY_PUBLIC_KEY": "", "TALLYHOOK_ULTRAPAY_SECRET_KEY": "",
		"TALLYHOOK_ULTRAPAY_CURRENCY_DECIMALS": "UGX=0,IKS=0",
	})
	for name, test := range map[string]func(*testing.T, *harness.Instance){
		"a corrected fare counts once, in any order":      correctedFare,
		"voucher usage is the program's total":            voucherUsage,
		"a late payment.completed undoes no refund":       lateCompletion,
		"minor units follow the currency":                 minorUnits,
		"a foreign or redirecting href is not followed":   foreignHref,
		"a distribution to 30,000 recipients lands whole": largeDistribution,
		"a receipt larger than a default NATS message":    largeReceipt,
	} {
		t.Run(name, func(t *testing.T) { test(t, instance) })
	}
}

func correctedFare(t *testing.T, instance *harness.Instance) {
	// C is the CREATED webhook, U the UPDATED one, and + the moment that the fare changes at Uber.
	stories := []string{"CC+U", "C+CU", "C+UC", "+CCU", "+CUC", "+UCC"}
	for _, story := range stories {
		order := simulator.SampleOrder("fare"+story, "10", "EUR")
		corrected := order.AdjustedTo("12.99")
		// One event_time for both, so that it cannot break the tie.
		webhooks := map[rune]simulator.Webhook{
			'C': instance.Providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order, Time: order.RequestedAt}),
			'U': instance.Providers.ReceiptWebhook(simulator.ReceiptEvent{Order: corrected, Time: order.RequestedAt, Updated: true}),
		}
		instance.Providers.PutOrder(order)
		for sent, step := range story {
			if step != '+' {
				instance.Send(t, webhooks[step])
				continue
			}
			if sent > 0 {
				instance.Await(t, "SELECT amount FROM receipts WHERE order_id = '"+order.ID+"'", "10")
			}
			instance.Providers.PutOrder(corrected)
		}
	}
	instance.AwaitDrained(t)
	for _, story := range stories {
		where := " WHERE order_id = 'fare" + story + "'"
		assert.Equal(t, []string{"12.99|1"}, instance.Rows(t, "SELECT sum(amount), count() FROM receipts"+where), story)
		first := "created|10"
		if story[0] == '+' {
			first = "created|12.99"
		}
		assert.Equal(t, []string{first, "updated|12.99"}, instance.Rows(t, "SELECT status, amount FROM receipt_events"+where+" ORDER BY status"), story)
	}
}

func voucherUsage(t *testing.T, instance *harness.Instance) {
	program := simulator.SampleProgram("usage", "0", "USD")
	var webhooks []simulator.Webhook
	for _, total := range []string{"10", "25.5", "40.25"} {
		program.Usage = decimal.RequireFromString(total)
		program.Trips++
		webhooks = append(webhooks, instance.Providers.VoucherWebhook(simulator.VoucherEvent{Type: simulator.VoucherCodeRedeemed, Program: program}))
	}
	instance.Providers.PutProgram(program)
	instance.Send(t, webhooks[2], webhooks[0], webhooks[1], webhooks[0])
	instance.AwaitDrained(t)
	assert.Equal(t, []string{"40.25|3"}, instance.Rows(t, "SELECT sum(usage_amount), sum(trip_count) FROM voucher_programs WHERE program_id = 'usage'"))
	assert.Equal(t, []string{"3"}, instance.Rows(t, "SELECT count() FROM voucher_events WHERE program_id = 'usage'"))
}

func lateCompletion(t *testing.T, instance *harness.Instance) {
	payment := simulator.SamplePayment("late", 1999, "EUR")
	completed := instance.Providers.PaymentWebhook(simulator.PaymentCompleted, payment)
	instance.Send(t, completed, instance.Providers.PaymentWebhook(simulator.PaymentRefunded, payment.WithStatus(simulator.StatusRefunded)))
	instance.Await(t, "SELECT status FROM payments WHERE transaction_id = 'late'", "refunded")
	instance.Send(t, completed)
	instance.AwaitDrained(t)
	assert.Equal(t, []string{"refunded|19.99|false"}, instance.Rows(t, "SELECT status, amount, verified FROM payments WHERE transaction_id = 'late'"))
	assert.Equal(t, []string{"payment.completed", "payment.refunded"}, instance.Rows(t, "SELECT event FROM payment_events WHERE transaction_id = 'late' ORDER BY event"))
}

func minorUnits(t *testing.T, instance *harness.Instance) {
	absurd := instance.Providers.PaymentWebhook(simulator.PaymentCompleted, simulator.SamplePayment("unit-0", 1999, "USD"))
	absurd.Body = []byte(strings.Replace(string(absurd.Body), "1999", "1e40", 1))
	instance.Send(t, absurd)
	for _, currency := range []string{"EUR", "JPY", "KWD", "UGX"} {
		instance.Send(t, instance.Providers.PaymentWebhook(simulator.PaymentCompleted, simulator.SamplePayment("unit-"+currency, 1999, currency)))
	}
	instance.Await(t, "SELECT amount, currency, problem FROM payments WHERE transaction_id LIKE 'unit-%' ORDER BY transaction_id",
		`null|USD|amount "1e40" is out of range`, "19.99|EUR|", "1999|JPY|", "1.999|KWD|", "1999|UGX|")
	assert.Contains(t, instance.Output(), `check its spelling" currency=IKS`)
	assert.NotContains(t, instance.Output(), "currency=UGX")
}

func foreignHref(t *testing.T, instance *harness.Instance) {
	var reached atomic.Int32
	elsewhere := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { reached.Add(1) }))
	defer elsewhere.Close()
	providers := instance.Providers
	foreign, program := simulator.SampleOrder("href-1", "10", "EUR"), simulator.SampleProgram("href-2", "1", "EUR")
	providers.PutOrder(foreign)
	providers.Override(simulator.KindReceipt, "href-3", simulator.Reply{RedirectTo: elsewhere.URL + "/v1/business/orders/href-3/receipt"})
	instance.Send(t,
		providers.ReceiptWebhook(simulator.ReceiptEvent{Order: foreign, Href: elsewhere.URL + "/v1/business/orders/href-1/receipt"}),
		providers.VoucherWebhook(simulator.VoucherEvent{
			Type: simulator.VoucherCreated, Program: program, Href: elsewhere.URL + "/v1/organizations/" + program.OrganizationID + "/voucher-programs/href-2",
		}),
		providers.ReceiptWebhook(simulator.ReceiptEvent{Order: simulator.SampleOrder("href-3", "10", "EUR")}))

	refused := fmt.Sprintf("dead|resource_href points to %q, which is not a configured Uber API", elsewhere.URL)
	instance.Await(t, "SELECT state, reason FROM deliveries WHERE subject_id LIKE 'href-%' ORDER BY subject_id",
		refused, refused, "dead|Uber's API answered 302: redirects are never followed")
	assert.Zero(t, reached.Load())
	assert.Zero(t, providers.FetchesOf(simulator.KindReceipt, "href-1"))
}

func largeDistribution(t *testing.T, instance *harness.Instance) {
	program, recipients := simulator.SampleProgram("large", "0", "USD"), simulator.SampleRecipients(30_000)
	recipients[29_999].Failed = true
	instance.Providers.PutProgram(program)
	webhook := instance.Providers.VoucherWebhook(simulator.VoucherEvent{Type: simulator.VoucherCodeDistributed, Program: program, Recipients: recipients})
	require.Greater(t, len(webhook.Body), 4<<20)
	instance.Send(t, webhook, webhook)
	instance.AwaitDrained(t)
	assert.Equal(t, []string{"30000|30000|29999"},
		instance.Rows(t, "SELECT count(), uniqExact(recipient_email), countIf(success) FROM voucher_distributions WHERE program_id = 'large'"))
}

func largeReceipt(t *testing.T, instance *harness.Instance) {
	order := simulator.SampleOrder("bulky", "7.5", "EUR")
	order.Place.Address = strings.Repeat("long street ", 200_000)
	instance.Providers.PutOrder(order)
	instance.Send(t, instance.Providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order}))
	instance.Await(t, "SELECT amount FROM receipts WHERE order_id = 'bulky'", "7.5")
}
