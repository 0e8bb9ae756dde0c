package demo

import (
	"bytes"
	"context"
	"fmt"
	"strconv"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
)

// lostOrders is the number of orders whose webhooks are not sent, so that reconciliation has receipts to recover.
const lostOrders = 5

const statementSQL = `SELECT (SELECT count() FROM statement_lines) AS lines,
	(SELECT count() FROM reconciliation WHERE verdict = 'matched') AS matched`

func (r *Runner) playStatement(ctx context.Context) error {
	fmt.Fprintf(r.Progress, "\nThe webhooks of %d orders were lost on purpose. Reconciling with simulated statements\n", len(r.played.LostOrders))
	request := consoleapi.ReconcileRequest{WaitSeconds: int(settleTimeout.Seconds())}
	lines := 0
	for _, organization := range r.Scenario.Organizations {
		statement := r.Scenario.Statement(organization)
		if len(statement) == 0 {
			continue
		}
		options := consoleapi.ImportOptions{Organization: organization.ID, FileName: organization.Name + ".csv"}
		imported, err := r.Console.ImportStatement(ctx, bytes.NewReader(statement.BilledCSV("USD")), options, nil)
		if err != nil {
			return fmt.Errorf("import a statement: %w", err)
		}
		lines += len(statement)
		request.StatementIDs = append(request.StatementIDs, imported.ID)
	}
	report, err := r.Console.Reconcile(ctx, request, nil)
	if err != nil {
		return fmt.Errorf("reconcile: %w", err)
	}
	recovered := 0
	for _, currency := range report.Currencies {
		recovered += currency.Recovered.Orders
	}

	whole := r.Scenario.Totals()
	orders := 0
	for group, sum := range whole.Receipts {
		if group.Environment == simulator.Production {
			orders += sum.Count
		}
	}
	return r.compare(ctx, "Reconciliation", r.statementFigures(whole, lines, len(r.played.LostOrders), orders), func(ctx context.Context) (map[string]string, error) {
		counts, err := consoleapi.Select[struct{ Lines, Matched int }](ctx, r.Console, consoleapi.QueryRequest{SQL: statementSQL})
		if err != nil {
			return nil, err
		}
		found, err := FindTotals(ctx, r.Console)
		return r.statementFigures(found, counts[0].Lines, recovered, counts[0].Matched), err
	})
}

// statementFigures shows the receipts of only those currencies in which an order was lost.
func (r *Runner) statementFigures(totals simulator.Totals, lines, recovered, matched int) map[string]string {
	figures := map[string]string{
		"Statement lines":                 strconv.Itoa(lines),
		"Lost orders recovered":           strconv.Itoa(recovered),
		"Orders that match their receipt": strconv.Itoa(matched),
	}
	for _, order := range r.played.LostOrders {
		group := simulator.ReceiptGroup{Environment: order.Environment, Currency: order.Currency}
		figures["Receipts now, "+order.Currency] = describe(totals.Receipts[group])
	}
	return figures
}
