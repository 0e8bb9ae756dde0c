package demo

import (
	"fmt"
	"strconv"

	"github.com/tallyhook/tallyhook/internal/simulator"
)

// summarize words the totals in few enough lines for one screen.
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
