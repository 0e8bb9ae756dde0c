package warehouse

import (
	"context"
	"fmt"
	"slices"

	"github.com/shopspring/decimal"
)

// Verdict says how a stored row falls short of what the payloads give.
type Verdict string

// The verdicts.
const (
	// Missing is a row that the payloads give, and the table lacks.
	Missing Verdict = "missing"
	// Different is a row for which the payloads give other values, or a newer version.
	Different Verdict = "different"
	// Unexplained is a row that no payload gives, or that is newer than all that they give.
	Unexplained Verdict = "unexplained"
)

// verdictsSQL finds the row that should count for each key: that of the highest version and, of equal
// versions, one that is on both sides or else a derived one. All is well if that row is on both sides.
const verdictsSQL = `
INSERT INTO ` + verdictsTable + `
SELECT %[1]d, '%[2]s', multiIf(NOT best.1, 'unexplained', max(is_stored), 'different', 'missing'), row_key_hash
FROM (
    SELECT any(key_hash) AS row_key_hash, any(row_version) AS version, max(derived) AS is_derived, max(NOT derived) AS is_stored
    FROM (%[3]s)
    GROUP BY row_hash
)
GROUP BY row_key_hash
HAVING (argMax((is_derived, is_stored), (version, is_derived, is_stored)) AS best) != (1, 1) AND (best.1 OR (%[4]s))
SETTINGS max_bytes_before_external_group_by = 268435456`

// Judge compares the records with the snapshot, and then with the tables as they are now. See Recheck.
func (c *Comparison) Judge(ctx context.Context) (behind bool, err error) {
	inSnapshot, err := c.warehouse.texts(ctx, "SELECT DISTINCT table_name FROM "+snapshotTable)
	if err != nil {
		return false, fmt.Errorf("read the snapshot: %w", err)
	}
	for _, t := range c.tables {
		if !t.hasDerived && !slices.Contains(inSnapshot, t.Name) {
			continue
		}
		sides := fmt.Sprintf("SELECT key_hash, row_version, row_hash, 0 AS derived FROM %s WHERE table_name = '%s'", snapshotTable, t.Name)
		if t.hasDerived {
			sides += " UNION ALL SELECT " + t.digest() + ", 1 FROM " + t.scratchPath() + " WHERE " + t.scope()
		}
		unexplained := fmt.Sprintf("row_key_hash NOT IN (SELECT key_hash FROM %s WHERE table_name = '%s')", lossesTable, t.Name)
		if t.Name == DeliveriesTable {
			// A delivery can be further than its payloads show.
			unexplained += " AND NOT max(is_derived)"
		}
		if err := c.judge(ctx, t, sides, unexplained); err != nil {
			return false, err
		}
	}
	if err := c.endRound(ctx); err != nil {
		return false, err
	}
	return c.Recheck(ctx)
}

// Recheck looks again at the rows that were missing or different, and reports whether any still is.
// The sink may have been in the middle of storing them.
func (c *Comparison) Recheck(ctx context.Context) (behind bool, err error) {
	if len(c.behind) == 0 {
		return false, nil
	}
	c.round++
	for _, t := range c.tables {
		if !slices.Contains(c.behind, t.Name) {
			continue
		}
		// PREWHERE chooses by key alone, so it keeps every version of a row or none.
		suspect := t.hasVerdict(c.round-1, Missing, Different)
		sides := fmt.Sprintf("SELECT %[1]s, 0 AS derived FROM %[2]s PREWHERE %[4]s UNION ALL SELECT %[1]s, 1 FROM %[3]s WHERE %[4]s",
			t.digest(), t.current(), t.scratchPath(), suspect)
		if err := c.judge(ctx, t, sides, "false"); err != nil {
			return false, err
		}
	}
	err = c.endRound(ctx)
	return len(c.behind) > 0, err
}

func (c *Comparison) judge(ctx context.Context, t *comparedTable, sides, unexplained string) error {
	if err := c.warehouse.conn.Exec(ctx, fmt.Sprintf(verdictsSQL, c.round, t.Name, sides, unexplained)); err != nil {
		return fmt.Errorf("compare the table %s: %w", t.Name, err)
	}
	return nil
}

func (c *Comparison) endRound(ctx context.Context) (err error) {
	c.behind, err = c.warehouse.texts(ctx, "SELECT DISTINCT table_name FROM "+verdictsTable+" WHERE round = $1 AND verdict != 'unexplained'", c.round)
	return err
}

// hasVerdict is a condition on the rows of the table or of its scratch table.
func (t *comparedTable) hasVerdict(round int, verdict Verdict, others ...Verdict) string {
	list := "'" + string(verdict) + "'"
	for _, other := range others {
		list += ", '" + string(other) + "'"
	}
	return fmt.Sprintf("%s IN (SELECT key_hash FROM %s WHERE round = %d AND table_name = '%s' AND verdict IN (%s))", t.keyHash(), verdictsTable, round, t.Name, list)
}

// dueRows selects, of each key that meets the condition, the derived row that should count.
func (t *comparedTable) dueRows(columns, condition string) string {
	return fmt.Sprintf("SELECT %s FROM %s WHERE %s ORDER BY %s DESC LIMIT 1 BY %s", columns, t.scratchPath(), condition, t.rowVersion(), t.keyHash())
}

// Discrepancy is the rows of one table that have one verdict.
type Discrepancy struct {
	Table   string  `ch:"table_name"`
	Verdict Verdict `ch:"-"`
	Rows    uint64  `ch:"rows"`
	// Due sums up the rows as the payloads give them, and Stored as the table has them.
	Due, Stored []RowsTotal `ch:"-"`
}

// RowsTotal is rows of one currency. The currency is empty where rows have no amount.
type RowsTotal struct {
	Currency string          `ch:"unit"`
	Amount   decimal.Decimal `ch:"total"`
	// Examples are the ids of a few of them.
	Examples []string `ch:"examples"`
}

// Discrepancies lists what the last round found, and the rows of the snapshot that are unexplained.
func (c *Comparison) Discrepancies(ctx context.Context) (all []Discrepancy, _ error) {
	var counts []struct {
		Discrepancy
		Name string `ch:"verdict"`
	}
	err := c.warehouse.conn.Select(ctx, &counts, "SELECT table_name, verdict, count() AS rows FROM "+verdictsTable+
		" WHERE round = if(verdict = 'unexplained', 0, $1) GROUP BY table_name, verdict ORDER BY table_name, verdict", c.round)
	if err != nil {
		return nil, fmt.Errorf("count the verdicts: %w", err)
	}
	for _, count := range counts {
		found := count.Discrepancy
		found.Verdict = Verdict(count.Name)
		if err := c.addTotals(ctx, &found); err != nil {
			return nil, fmt.Errorf("sum up the rows of %s: %w", found.Table, err)
		}
		all = append(all, found)
	}
	return all, nil
}

func (c *Comparison) addTotals(ctx context.Context, found *Discrepancy) error {
	t := c.tables[slices.IndexFunc(c.tables, func(t *comparedTable) bool { return t.Name == found.Table })]
	amount, currency := "toDecimal64(0, 5)", "''"
	if t.typeOf("amount") != "" && t.typeOf("currency") != "" {
		amount, currency = "amount", "currency"
	}
	id := t.firstOf("''", "order_id", "refund_id", "transaction_id", "program_id", "event_key", "statement_id", "id")
	columns := fmt.Sprintf("%s AS row_amount, %s AS row_unit, %s AS row_id", amount, currency, id)
	condition := t.hasVerdict(c.round, found.Verdict)
	if found.Verdict == Unexplained {
		condition = t.hasVerdict(0, Unexplained)
	} else if err := c.warehouse.sumUp(ctx, &found.Due, t.dueRows(columns, condition)); err != nil || found.Verdict == Missing {
		return err
	}
	return c.warehouse.sumUp(ctx, &found.Stored, "SELECT "+columns+" FROM "+t.current()+" WHERE "+condition)
}

// sumUp takes a query of row_amount, row_unit and row_id.
func (w *Warehouse) sumUp(ctx context.Context, totals *[]RowsTotal, rows string) error {
	return w.conn.Select(ctx, totals, `SELECT toString(row_unit) AS unit, toDecimal128(sum(ifNull(row_amount, 0)), 5) AS total,
		arraySort(groupUniqArrayIf(5)(toString(row_id), row_id != '')) AS examples FROM (`+rows+`) GROUP BY unit ORDER BY unit`)
}

// Mend inserts the rows that were missing or different in the last round. Of equal versions, the later insert counts.
func (c *Comparison) Mend(ctx context.Context) error {
	for _, t := range c.tables {
		if !slices.Contains(c.behind, t.Name) {
			continue
		}
		err := c.warehouse.conn.Exec(c.warehouse.withInsertSettings(ctx),
			"INSERT INTO "+t.path()+" ("+t.rows.columns+") "+t.dueRows(t.rows.columns, t.hasVerdict(c.round, Missing, Different)))
		if err != nil {
			return fmt.Errorf("mend the table %s: %w", t.Name, err)
		}
	}
	return nil
}

// AcceptUnexplained keeps later comparisons from reporting the rows that are unexplained now.
func (c *Comparison) AcceptUnexplained(ctx context.Context) error {
	err := c.warehouse.conn.Exec(ctx, "INSERT INTO "+lossesTable+" SELECT table_name, key_hash, now64(6) FROM "+verdictsTable+" WHERE verdict = 'unexplained'")
	if err != nil {
		return fmt.Errorf("record the accepted losses: %w", err)
	}
	return nil
}
