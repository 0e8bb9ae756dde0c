package faults

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/shopspring/decimal"
	"github.com/tidwall/gjson"

	"github.com/tallyhook/tallyhook/internal/simulator"
)

// model is what the views must hold. It is made from what the providers sent
// and were answered, and uses none of Tallyhook's code.
type model struct {
	// rows are by query. Each must be there exactly once, and no other row may be.
	rows map[string]map[string]bool
	// open has the first values of rows that may be there or not, since an attempt
	// that got no acknowledgement may have been stored all the same.
	open map[string]bool
}

const (
	receiptEventsSQL = "SELECT event_key, order_id, status FROM receipt_events"
	voucherEventsSQL = "SELECT event_key, program_id, event_type, usage_amount FROM voucher_events"
	recipientsSQL    = "SELECT event_key, count() FROM voucher_distributions GROUP BY event_key"
	paymentEventsSQL = "SELECT concatWithSeparator('/', transaction_id, event, status, toString(amount_minor)), verified FROM payment_events"
	receiptsSQL      = "SELECT order_id, environment, amount, currency FROM receipts"
	programsSQL      = "SELECT program_id, usage_amount, currency, claim_count, trip_count FROM voucher_programs"
	paymentsSQL      = "SELECT transaction_id, status, amount, currency FROM payments"
	refundsSQL       = "SELECT refund_id, original_merchant_reference, merchant_reference, amount, status FROM refunds"
	unfinishedSQL    = "SELECT source, event_key, state, reason FROM deliveries WHERE state != 'stored'"
)

var minorDigits = map[string]int32{"USD": 2, "EUR": 2, "GBP": 2, "BRL": 2, "JPY": 0, "KWD": 3}

func newModel(scenario *simulator.Scenario, deliveries []simulator.Delivery, refunds map[string]acceptedRefund) model {
	m := model{rows: map[string]map[string]bool{}, open: map[string]bool{}}
	for _, sql := range []string{
		receiptEventsSQL, voucherEventsSQL, recipientsSQL, paymentEventsSQL, receiptsSQL, programsSQL, paymentsSQL, refundsSQL, unfinishedSQL,
	} {
		m.rows[sql] = map[string]bool{}
	}
	for _, delivery := range deliveries {
		m.addEvent(delivery.Webhook)
	}
	for _, webhook := range unacknowledged(deliveries) {
		m.open[webhook.EventID], m.open[webhook.ResourceID] = true, true
	}
	for _, order := range scenario.Orders {
		m.add(receiptsSQL, order.ID, string(order.Environment), order.Total().String(), order.Currency)
	}
	for _, program := range scenario.Programs {
		m.add(programsSQL, program.ID, program.Usage.String(), program.Currency, strconv.Itoa(program.Claims), strconv.Itoa(program.Trips))
	}
	for _, payment := range scenario.Payments {
		currency := strings.ToUpper(payment.Currency)
		m.add(paymentsSQL, payment.ID, string(payment.Status), decimal.New(payment.Amount, -minorDigits[currency]).String(), currency)
	}
	for id, refund := range refunds {
		m.add(refundsSQL, id, refund.payment, refund.merchantReference, refundAmount, string(refund.status))
	}
	return m
}

func (m model) add(sql string, values ...string) { m.rows[sql][strings.Join(values, "|")] = true }

func (m model) addEvent(webhook simulator.Webhook) {
	body := gjson.ParseBytes(webhook.Body)
	switch webhook.Kind {
	case simulator.KindReceipt:
		m.add(receiptEventsSQL, webhook.EventID, webhook.ResourceID, strings.ToLower(body.Get("meta.status").Str))
	case simulator.KindPayment:
		m.add(paymentEventsSQL, webhook.EventID, "true")
	case simulator.KindVoucher:
		usage := "null"
		if amount := body.Get("usage_amount"); amount.Exists() {
			usage = decimal.RequireFromString(amount.Str).String()
		}
		m.add(voucherEventsSQL, webhook.EventID, webhook.ResourceID, webhook.Type, usage)
		if recipients := body.Get("code_distribution_results.#"); recipients.Int() > 0 {
			m.add(recipientsSQL, webhook.EventID, recipients.String())
		}
	}
}

// unacknowledged returns the events of which no copy was acknowledged.
func unacknowledged(deliveries []simulator.Delivery) (webhooks []simulator.Webhook) {
	settled := map[string]bool{}
	for _, delivery := range deliveries {
		settled[delivery.Webhook.EventID] = settled[delivery.Webhook.EventID] || delivery.Acknowledged
	}
	for _, delivery := range deliveries {
		if id := delivery.Webhook.EventID; !settled[id] {
			settled[id], webhooks = true, append(webhooks, delivery.Webhook)
		}
	}
	return webhooks
}

// differences lists the first ways in which the views depart from the model.
func (m model) differences(rowsOf func(sql string) []string) (found []string) {
	isOpen := func(row string) bool {
		id, _, _ := strings.Cut(row, "|")
		return m.open[id]
	}
	for sql, wanted := range m.rows {
		seen := map[string]bool{}
		for _, row := range rowsOf(sql) {
			if seen[row] {
				found = append(found, fmt.Sprintf("twice: %s (%s)", row, sql))
			} else if !wanted[row] && !isOpen(row) {
				found = append(found, fmt.Sprintf("wrong: %s (%s)", row, sql))
			}
			seen[row] = true
		}
		for row := range wanted {
			if !seen[row] && !isOpen(row) {
				found = append(found, fmt.Sprintf("lost: %s (%s)", row, sql))
			}
		}
	}
	slices.Sort(found)
	return found[:min(len(found), 20)]
}
