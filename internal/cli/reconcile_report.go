package cli

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/money"
	"github.com/tallyhook/tallyhook/internal/tabular"
)

type importedFile struct {
	Name string `json:"name"`
	consoleapi.Statement
}

type reconcileReport struct {
	Files []importedFile `json:"files"`
	consoleapi.Reconciliation
	consoleURL string
}

// These rows are left out when they have no order.
const (
	noReceiptExpected = "no receipt expected"
	explained         = "explained"
)

var verdictLabels = map[string]string{
	"missing_receipt": "still missing", "amount_differs": "amount differs", "not_on_statement": "not on the statement",
}

func (r reconcileReport) print(output io.Writer, format string) error {
	if format == "json" {
		return json.NewEncoder(output).Encode(r)
	}
	buffered := bufio.NewWriter(output)
	table := tabwriter.NewWriter(buffered, 0, 0, 2, ' ', 0)
	for _, file := range r.Files {
		file.print(table)
	}
	if r.StatementsOnly {
		r.printSpend(table)
	} else {
		r.printDifferences(table, r.printTallies(table))
	}
	for _, note := range r.Notes {
		fmt.Fprintf(table, "\n%s\n", tabular.Printable(note))
	}
	switch {
	case len(r.Currencies) == 0:
		fmt.Fprintln(table, "\nThere is no order to compare.")
	case r.StatementsOnly:
		fmt.Fprintf(table, "\nSee the spend at %s/spend?period=all\n", r.consoleURL)
	case r.Matches && slices.ContainsFunc(r.Currencies, func(c consoleapi.CurrencyReport) bool { return c.Explained.Orders > 0 }):
		fmt.Fprintln(table, "\nEvery difference is explained.")
	case r.Matches && slices.ContainsFunc(r.Currencies, func(c consoleapi.CurrencyReport) bool { return c.NoReceiptExpected.Orders > 0 }):
		fmt.Fprintln(table, "\nEvery order matches its receipt, or is one for which Uber serves none.")
	case r.Matches:
		fmt.Fprintln(table, "\nEvery order matches its receipt.")
	}
	return cmp.Or(table.Flush(), buffered.Flush())
}

func (f importedFile) print(table io.Writer) {
	const minute = "2006-01-02 15:04"
	if f.Lines == 0 {
		fmt.Fprintf(table, "%s: no transactions\n", tabular.Printable(f.Name))
		return
	}
	fmt.Fprintf(table, "%s: %d of %d transactions are new; booked %s to %s UTC\n", tabular.Printable(f.Name),
		f.NewLines, f.Lines, f.FirstBookedAt.Format(minute), f.LastBookedAt.Format(minute))
	for _, note := range f.Notes {
		fmt.Fprintf(table, "  %s\n", tabular.Printable(note))
	}
	if len(f.UnreadColumns) > 0 {
		headers := make([]string, len(f.UnreadColumns))
		for i, column := range f.UnreadColumns {
			headers[i] = strconv.Quote(column.Header)
		}
		fmt.Fprintf(table, "  Stored, but not read into a view (see --column): %s\n", strings.Join(headers, ", "))
	}
}

func (r reconcileReport) printSpend(table io.Writer) {
	fmt.Fprintf(table, "\nImported\t%8s\t%14s\n", "orders", "spend")
	for _, c := range r.Currencies {
		fmt.Fprintf(table, "  %s\t%8d\t%s\n", c.Currency, c.StillMissing.Orders+c.NoReceiptExpected.Orders,
			amountCell(new(c.StillMissing.StatementAmount.Add(c.NoReceiptExpected.StatementAmount)), c.Currency))
	}
}

// printTallies returns the number of orders with a difference.
func (r reconcileReport) printTallies(table io.Writer) (different int) {
	for _, c := range r.Currencies {
		different += c.StillMissing.Orders + c.AmountDiffers.Orders + c.NotOnStatement.Orders
		fmt.Fprintf(table, "\n%s\t%8s\t%14s\t%14s\n", cmp.Or(c.Currency, "No currency"), "orders", "statement", "receipts")
		for _, row := range []struct {
			label string
			consoleapi.Tally
		}{
			{"matched", c.Matched},
			{"recovered", c.Recovered},
			{verdictLabels["missing_receipt"], c.StillMissing},
			{verdictLabels["amount_differs"], c.AmountDiffers},
			{verdictLabels["not_on_statement"], c.NotOnStatement},
			{noReceiptExpected, c.NoReceiptExpected},
			{explained, c.Explained},
		} {
			if (row.label == noReceiptExpected || row.label == explained) && row.Orders == 0 {
				continue
			}
			fmt.Fprintf(table, "  %s\t%8d\t%s\t%s\n", row.label, row.Orders,
				amountCell(&row.StatementAmount, c.Currency), amountCell(&row.ReceiptAmount, c.Currency))
		}
	}
	return different
}

func (r reconcileReport) printDifferences(table io.Writer, different int) {
	if len(r.Differences) == 0 {
		return
	}
	fmt.Fprintf(table, "\nOrder\tverdict\tcurrency\t%14s\t%14s\n", "statement", "receipt")
	for _, d := range r.Differences {
		line := fmt.Sprintf("%s\t%s\t%s\t%s\t%s  %s", tabular.Printable(d.OrderID), verdictLabels[d.Verdict], d.Currency,
			amountCell(d.StatementAmount, d.Currency), amountCell(d.ReceiptAmount, d.Currency), tabular.Printable(d.Reason))
		fmt.Fprintln(table, strings.TrimRight(line, " "))
	}
	if more := different - len(r.Differences); more > 0 {
		fmt.Fprintf(table, "… and %d more: tallyhook query \"SELECT * FROM reconciliation WHERE needs_review\"\n", more)
	}
}

// amountCell shows at least the currency's decimals, and never rounds.
func amountCell(amount *decimal.Decimal, currency string) string {
	if amount == nil {
		return fmt.Sprintf("%14s", "-")
	}
	decimals, _ := money.Decimals(currency)
	return fmt.Sprintf("%14s", amount.StringFixed(max(int32(decimals), -amount.Exponent())))
}
