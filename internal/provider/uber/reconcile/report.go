package reconcile

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
)

const (
	talliesSQL = `SELECT currency,
			multiIf(notEmpty(explanation), 'explained', verdict = 'matched' AND lower(order_id) IN (
				SELECT lower(subject_id) FROM ` + lookupsOfFiles + ` AND state = 'stored' AND ` + sinceBegan + `), 'recovered', verdict) AS outcome,
			count() AS orders, ifNull(sum(statement_amount), 0) AS statement_sum, ifNull(sum(receipt_amount), 0) AS receipt_sum,
			max(needs_review) AS to_review
		FROM ` + rowsOfFiles + ` GROUP BY currency, outcome ORDER BY currency`
	differencesSQL = `SELECT different.order_id, verdict, currency, statement_amount, receipt_amount,
			if(empty(failed.cause), different.reason, concat('the fetch failed: ', failed.cause))
		FROM (SELECT * FROM ` + rowsOfFiles + ` AND verdict NOT IN ('matched', 'no_receipt_expected') AND empty(explanation)) AS different
		LEFT JOIN (
			SELECT lower(subject_id) AS order_id, argMax(if(state = 'stored' OR attempts = 0, '', reason), received_at) AS cause
			FROM ` + lookupsOfFiles + ` GROUP BY order_id
		) AS failed ON lower(different.order_id) = failed.order_id
		ORDER BY currency, verdict, abs(toFloat64(ifNull(statement_amount, 0)) - toFloat64(ifNull(receipt_amount, 0))) DESC, different.order_id
		LIMIT %d BY currency, verdict`
	ordersSQL = `SELECT uniqExact(order_key) FROM tallyhook_store.statement_copies WHERE has(@statements, statement_id) AND has_order`
)

// Reconcile fetches what the request allows, and reports on the files.
func (b *Books) Reconcile(ctx context.Context, scope Scope, request consoleapi.ReconcileRequest, progress Progress) (consoleapi.Reconciliation, error) {
	report := consoleapi.Reconciliation{Matches: true, Currencies: []consoleapi.CurrencyReport{}, Differences: []consoleapi.Difference{}, Notes: []string{}}
	if len(scope.files) == 0 {
		return report, nil
	}
	if b.canFetch && !request.NoFetch {
		notes, err := b.fetch(ctx, scope, time.Duration(request.WaitSeconds)*time.Second, progress)
		if err != nil {
			return report, err
		}
		report.Notes = append(report.Notes, notes...)
	}
	if err := b.addTallies(ctx, scope, &report); err != nil {
		return report, fmt.Errorf("count the verdicts: %w", err)
	}
	if report.StatementsOnly {
		report.Notes = append(report.Notes, "These lines are in Spend, and in the views spend and statement_lines. "+
			"To check them against Uber's receipts as well, add Uber API credentials.")
		return report, nil
	}
	if !report.Matches {
		if err := b.addDifferences(ctx, scope, &report); err != nil {
			return report, fmt.Errorf("list the differences: %w", err)
		}
	}
	if err := b.addNotes(ctx, scope, &report); err != nil {
		return report, fmt.Errorf("explain the differences: %w", err)
	}
	return report, nil
}

func (b *Books) addTallies(ctx context.Context, scope Scope, report *consoleapi.Reconciliation) error {
	var rows []struct {
		Currency  string          `ch:"currency"`
		Outcome   string          `ch:"outcome"`
		Orders    uint64          `ch:"orders"`
		Statement decimal.Decimal `ch:"statement_sum"`
		Receipts  decimal.Decimal `ch:"receipt_sum"`
		ToReview  bool            `ch:"to_review"`
	}
	if err := b.conn.Select(ctx, &rows, talliesSQL, scope.parameters()...); err != nil {
		return err
	}
	toReview := false
	for i, row := range rows {
		if i == 0 || row.Currency != rows[i-1].Currency {
			report.Currencies = append(report.Currencies, consoleapi.CurrencyReport{Currency: row.Currency})
		}
		currency := &report.Currencies[len(report.Currencies)-1]
		*map[string]*consoleapi.Tally{
			"matched": &currency.Matched, "recovered": &currency.Recovered, "missing_receipt": &currency.StillMissing,
			"amount_differs": &currency.AmountDiffers, "not_on_statement": &currency.NotOnStatement,
			"no_receipt_expected": &currency.NoReceiptExpected, "explained": &currency.Explained,
		}[row.Outcome] = consoleapi.Tally{Orders: int(row.Orders), StatementAmount: row.Statement, ReceiptAmount: row.Receipts}
		report.Matches = report.Matches && slices.Contains([]string{"matched", "recovered", "no_receipt_expected", "explained"}, row.Outcome)
		toReview = toReview || row.ToReview
	}
	report.StatementsOnly = !b.canFetch && !report.Matches && !toReview
	return nil
}

func (b *Books) addDifferences(ctx context.Context, scope Scope, report *consoleapi.Reconciliation) error {
	rows, err := b.conn.Query(ctx, fmt.Sprintf(differencesSQL, consoleapi.MaxDifferences), scope.parameters()...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		var d consoleapi.Difference
		if err := rows.Scan(&d.OrderID, &d.Verdict, &d.Currency, &d.StatementAmount, &d.ReceiptAmount, &d.Reason); err != nil {
			return err
		}
		report.Differences = append(report.Differences, d)
	}
	return rows.Err()
}

func (b *Books) addNotes(ctx context.Context, scope Scope, report *consoleapi.Reconciliation) error {
	var agreeing, missing, differing int
	for _, currency := range report.Currencies {
		agreeing += currency.Matched.Orders + currency.Recovered.Orders + currency.NoReceiptExpected.Orders + currency.Explained.Orders
		missing += currency.StillMissing.Orders
		differing += currency.AmountDiffers.Orders
	}
	if !b.canFetch && missing+differing > 0 {
		report.Notes = append(report.Notes, "No receipt was fetched, as there are "+uber.ErrNoCredentials.Error()+". Spend can be queried all the same, in the view statement_lines.")
	}
	orders, err := b.count(ctx, ordersSQL, scope.parameters()...)
	if err != nil {
		return err
	}
	if unjudged := orders - agreeing - missing - differing; unjudged > 0 {
		report.Notes = append(report.Notes, counted(unjudged, "order has", "orders have")+
			" only a tip or an adjustment here, and no verdict until the earlier statement with the fare is imported.")
	}
	if differing == 0 {
		return nil
	}
	hints, err := b.explainAmounts(ctx, scope, report.Currencies)
	report.Notes = append(report.Notes, hints...)
	return err
}

func counted(count int, one, many string) string {
	if count == 1 {
		return "1 " + one
	}
	return strconv.Itoa(count) + " " + many
}
