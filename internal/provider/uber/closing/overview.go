package closing

import (
	"context"
	"fmt"
	"slices"

	"github.com/shopspring/decimal"
	"golang.org/x/sync/errgroup"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

// bridgeSQL sets each order's lines of the month beside its spend, which counts in the month of the request.
// An order that no statement gives in the account's currency is in its own.
const bridgeSQL = `SELECT currency, sum(charged) AS statement, sumIf(charged, id = '') AS fees,
		sumIf(charged, id != '' AND NOT in_spend) AS orders_of_other_months,
		sumIf(spent - charged, in_spend AND from_lines) AS billed_in_other_months,
		sumIf(spent - charged, in_spend AND NOT from_lines) AS not_billed, sum(spent) AS spend
	FROM (
		SELECT id, currency, sum(charge) AS charged, sum(cost) AS spent, max(is_order) AS in_spend, max(is_billed) AS from_lines, sum(is_line) AS lines
		FROM (
			SELECT lower(order_id) AS id, currency, amount AS charge, toDecimal64(0, 5) AS cost, 1 AS is_line, 0 AS is_order, 0 AS is_billed, 1 AS is_own
			FROM tallyhook_store.charges WHERE ` + ofOrganization + ` AND ` + bookedInMonth + `
			UNION ALL
			SELECT lower(order_id), if(account_amount IS NULL, currency, account_currency), toDecimal64(0, 5),
				coalesce(account_amount, amount, toDecimal64(0, 5)), 0, 1, account_amount IS NOT NULL OR basis = 'statement', organization_id = @organization
			FROM tallyhook.spend WHERE environment = @environment AND ` + occursInMonth + `
		)
		GROUP BY id, currency
		HAVING max(is_own) AND currency != ''
	)
	GROUP BY currency
	ORDER BY sum(lines) DESC, currency`

type bridgeRow struct {
	Currency            string          `ch:"currency"`
	Statement           decimal.Decimal `ch:"statement"`
	Fees                decimal.Decimal `ch:"fees"`
	OrdersOfOtherMonths decimal.Decimal `ch:"orders_of_other_months"`
	BilledInOtherMonths decimal.Decimal `ch:"billed_in_other_months"`
	NotBilled           decimal.Decimal `ch:"not_billed"`
	Spend               decimal.Decimal `ch:"spend"`
}

type journalTotal struct {
	Currency string          `ch:"currency"`
	Owed     decimal.Decimal `ch:"owed"`
	Late     decimal.Decimal `ch:"late"`
}

// overview says how far the month's close has come.
func (b books) overview(ctx context.Context, name consoleapi.MonthName) (consoleapi.Month, error) {
	m, err := b.findMonth(ctx, name)
	if err != nil {
		return consoleapi.Month{}, err
	}
	overview := consoleapi.Month{
		Month: m.name(), OrganizationID: m.organization, Environment: m.environment, Closed: m.closed(), Checks: []consoleapi.MonthCheck{},
	}
	var group errgroup.Group
	group.Go(func() (err error) { overview.Bridges, err = b.bridges(ctx, m); return err })
	group.Go(func() (err error) { overview.History, err = b.history(ctx, m); return err })
	if !m.closed() {
		group.Go(func() (err error) { overview.Checks, err = b.checks(ctx, m); return err })
	}
	err = group.Wait()
	return overview, err
}

func (b books) bridges(ctx context.Context, m month) ([]consoleapi.Bridge, error) {
	var rows []bridgeRow
	if err := b.conn.Select(ctx, &rows, bridgeSQL, m.parameters()...); err != nil {
		return nil, fmt.Errorf("compare the statement with spend: %w", err)
	}
	var totals []journalTotal
	totalsSQL := `SELECT currency, sum(amount) AS owed, sumIf(amount, booked_at < ` + monthStart + `) AS late
		FROM (` + m.entriesSQL() + `) GROUP BY currency ORDER BY currency`
	if err := b.conn.Select(ctx, &totals, totalsSQL, m.parameters()...); err != nil {
		return nil, fmt.Errorf("add up the journal: %w", err)
	}

	bridges := make([]consoleapi.Bridge, len(rows))
	for i, row := range rows {
		bridges[i] = consoleapi.Bridge{
			Currency: row.Currency, Statement: row.Statement, Fees: row.Fees, OrdersOfOtherMonths: row.OrdersOfOtherMonths,
			BilledInOtherMonths: row.BilledInOtherMonths, NotBilled: row.NotBilled, Spend: row.Spend,
		}
	}
	for _, total := range totals {
		i := slices.IndexFunc(bridges, func(bridge consoleapi.Bridge) bool { return bridge.Currency == total.Currency })
		if i < 0 {
			i, bridges = len(bridges), append(bridges, consoleapi.Bridge{Currency: total.Currency})
		}
		bridges[i].Owed, bridges[i].LateChanges = total.Owed, total.Late
	}
	for i, bridge := range bridges {
		bridges[i].BookedLater = bridge.Statement.Add(bridge.LateChanges).Sub(bridge.Owed)
	}
	return bridges, nil
}
