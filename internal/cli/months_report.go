package cli

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/tabular"
)

var checkLabels = map[string]string{consoleapi.CheckDone: "done", consoleapi.CheckAdvice: "note", consoleapi.CheckBlocks: "to do"}

func printMonth(output io.Writer, month consoleapi.Month) error {
	table := tabwriter.NewWriter(output, 0, 0, 2, ' ', 0)
	state := "open"
	if month.Closed {
		state = "closed"
	}
	fmt.Fprintf(table, "%s (UTC) is %s.\n", month.Month, state)
	for _, check := range month.Checks {
		fmt.Fprintf(table, "  %s\t%s\n", checkLabels[check.State], check.Text)
	}
	for _, bridge := range month.Bridges {
		printBridge(table, bridge)
	}
	if len(month.History) > 0 {
		fmt.Fprintln(table, "\nHistory")
	}
	for _, action := range month.History {
		did := "closed"
		if action.Reopened {
			did = "reopened"
		} else if action.Forced {
			did = "closed with --force"
		}
		line := fmt.Sprintf("  %s UTC  %s by %s  %s", action.At.Format("2006-01-02 15:04"), did, action.Actor, action.Note)
		fmt.Fprintln(table, tabular.Printable(strings.TrimRight(line, " ")))
	}
	return table.Flush()
}

func printBridge(table io.Writer, bridge consoleapi.Bridge) {
	total := func(label string, amount decimal.Decimal) {
		fmt.Fprintf(table, "  %s\t%s\n", label, amountCell(&amount, bridge.Currency))
	}
	step := func(label string, amount decimal.Decimal) {
		if !amount.IsZero() {
			total("  "+label, amount)
		}
	}
	fmt.Fprintf(table, "\n%s\n", bridge.Currency)
	total("Statement", bridge.Statement)
	step("fees of the account", bridge.Fees.Neg())
	step("lines for orders of other months", bridge.OrdersOfOtherMonths.Neg())
	step("this month's orders on other months' statements", bridge.BilledInOtherMonths)
	step("on receipts, but on no statement yet", bridge.NotBilled)
	total("Spend", bridge.Spend)
	if !bridge.LateChanges.IsZero() || !bridge.BookedLater.IsZero() {
		total("Statement", bridge.Statement)
	}
	step("late changes to earlier months", bridge.LateChanges)
	step("changed after the close, and booked later", bridge.BookedLater.Neg())
	total("Owed to Uber in the journal", bridge.Owed)
}
