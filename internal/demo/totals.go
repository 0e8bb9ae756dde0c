package demo

import (
	"context"
	"fmt"
	"strconv"

	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
)

// totalsSQL asks only what any user would: plain counts and sums over the views.
const totalsSQL = `
SELECT 'events' AS figure, source AS label, '' AS currency, count() AS count, NULL AS amount
FROM deliveries WHERE state = 'stored' GROUP BY source
UNION ALL SELECT 'receipts', environment, currency, count(), sum(amount) FROM receipts GROUP BY environment, currency
UNION ALL SELECT 'programs', '', currency, count(), sum(usage_amount) FROM voucher_programs GROUP BY currency
UNION ALL SELECT 'recipients', if(success, 'sent', 'failed'), '', count(), NULL FROM voucher_distributions GROUP BY 2
UNION ALL SELECT 'payments', status, currency, count(), sum(amount) FROM payments GROUP BY status, currency`

type totalsRow struct {
	Figure, Label, Currency string
	Count                   int
	Amount                  decimal.Decimal
}

var webhookKinds = map[string]simulator.Kind{
	"receipt": simulator.KindReceipt, "voucher": simulator.KindVoucher, "ultrapay": simulator.KindPayment,
}

// FindTotals reads from the views the figures that the simulator expects.
func FindTotals(ctx context.Context, console consoleapi.Client) (simulator.Totals, error) {
	totals := simulator.NewTotals()
	rows, err := consoleapi.Select[totalsRow](ctx, console, consoleapi.QueryRequest{SQL: totalsSQL})
	for _, row := range rows {
		sum := simulator.Sum{Count: row.Count, Amount: row.Amount}
		switch row.Figure {
		case "events":
			if kind, isWebhook := webhookKinds[row.Label]; isWebhook {
				totals.Events[kind] = row.Count
			}
		case "receipts":
			totals.Receipts[simulator.ReceiptGroup{Environment: simulator.Environment(row.Label), Currency: row.Currency}] = sum
		case "programs":
			totals.Programs[row.Currency] = sum
		case "recipients":
			totals.Recipients += row.Count
			if row.Label == "failed" {
				totals.FailedRecipients = row.Count
			}
		case "payments":
			totals.Payments[simulator.PaymentGroup{Status: simulator.PaymentStatus(row.Label), Currency: row.Currency}] = sum
		}
	}
	return totals, err
}

// summarize turns the totals into few enough lines for one screen.
func summarize(totals simulator.Totals) map[string]string {
	figures := map[string]string{
		"Voucher recipients": fmt.Sprintf("%d (%d failed)", totals.Recipients, totals.FailedRecipients),
	}
	for kind, count := range totals.Events {
		figures["Distinct "+string(kind)+" events"] = strconv.Itoa(count)
	}
	for group, sum := range totals.Receipts {
		figures[fmt.Sprintf("Receipts, %s, %s", group.Environment, group.Currency)] = describe(sum)
	}
	for currency, sum := range totals.Programs {
		figures["Voucher usage, "+currency] = describe(sum)
	}
	byCurrency, byStatus := map[string]simulator.Sum{}, map[simulator.PaymentStatus]int{}
	for group, sum := range totals.Payments {
		before := byCurrency[group.Currency]
		byCurrency[group.Currency] = simulator.Sum{Count: before.Count + sum.Count, Amount: before.Amount.Add(sum.Amount)}
		byStatus[group.Status] += sum.Count
	}
	for currency, sum := range byCurrency {
		figures["Payments, "+currency] = describe(sum)
	}
	for status, count := range byStatus {
		figures["Payments now "+string(status)] = strconv.Itoa(count)
	}
	return figures
}

func describe(sum simulator.Sum) string { return fmt.Sprintf("%s in %d", sum.Amount, sum.Count) }
