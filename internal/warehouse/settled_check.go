package warehouse

import (
	"context"
	"fmt"
)

// settledCheck is two queries that give the same rows of key, id, amount and currency while a copy is true to the facts.
type settledCheck struct{ table, subject, facts, copy string }

const withoutAmount = "'' AS id, CAST(NULL, 'Nullable(Decimal(18, 5))') AS amount, '' AS currency"

var settledChecks = []settledCheck{
	{
		table: "settled_orders", subject: "order",
		facts: `SELECT row_key AS key, lower(order_id) AS id, amount, toString(currency) AS currency FROM tallyhook_store.receipts FINAL
			UNION ALL SELECT DISTINCT order_key, ` + withoutAmount + ` FROM tallyhook_store.held_copies WHERE order_key != 0`,
		copy: `SELECT key, lower(order_id) AS id, receipt_amount AS amount, toString(currency) AS currency FROM tallyhook_store.kept_orders WHERE has_receipt
			UNION ALL SELECT DISTINCT key, ` + withoutAmount + ` FROM tallyhook_store.kept_orders WHERE has_lines`,
	},
	{
		table: "settled_lines", subject: "order",
		facts: "SELECT DISTINCT order_key AS key, " + withoutAmount + " FROM tallyhook_store.held_copies",
		copy:  "SELECT DISTINCT key, " + withoutAmount + " FROM tallyhook_store.kept_lines",
	},
	{
		table: "settled_payments", subject: "payment",
		facts: "SELECT transaction_id AS key, concat(key, ' ', status) AS id, amount, toString(currency) AS currency FROM tallyhook_store.payment_states",
		copy:  "SELECT key, concat(key, ' ', status) AS id, amount, toString(currency) AS currency FROM tallyhook_store.kept_payments",
	},
}

// CompareSettled finds the rows in which a settled copy has left the facts, as it does when either is changed other
// than by an insert. With mend, it settles them again. Use it during BeginUpkeep.
//
// A key that was noted meanwhile is no finding. A note is written just after its facts, which awaitInserts must wait out.
func (w *Warehouse) CompareSettled(ctx context.Context, mend bool, awaitInserts func(context.Context) error) (all []Discrepancy, _ error) {
	for _, check := range settledChecks {
		found, err := w.compareSettled(ctx, check, mend, awaitInserts)
		if err != nil {
			return nil, fmt.Errorf("compare %s with the facts: %w", check.table, err)
		}
		if found.Rows > 0 {
			all = append(all, found)
		}
	}
	if mend && len(all) > 0 {
		return all, w.Settle(ctx, nil)
	}
	return all, nil
}

func (w *Warehouse) compareSettled(ctx context.Context, check settledCheck, mend bool, awaitInserts func(context.Context) error) (Discrepancy, error) {
	found := Discrepancy{Table: check.table, Verdict: Different}
	var began uint32
	if err := w.conn.QueryRow(ctx, "SELECT toUInt32(now())").Scan(&began); err != nil {
		return found, err
	}
	scratch, notes := StoreDatabase+"."+scratchPrefix+check.table, settledGroup{subject: check.subject}.notesTable()
	differences := `SELECT key, id, amount, currency, sum(side) > 0 AS due
		FROM (SELECT *, 1 AS side FROM (` + check.facts + `) UNION ALL SELECT *, -1 FROM (` + check.copy + `))
		GROUP BY key, id, amount, currency HAVING sum(side) != 0 SETTINGS max_bytes_before_external_group_by = 268435456`
	// A replicated database cannot create and fill a table in one statement.
	err := w.conn.Exec(ctx, w.forServer("CREATE TABLE "+scratch+" ENGINE = MergeTree ORDER BY tuple()"+scratchSettings+" EMPTY AS "+differences))
	if err == nil {
		err = w.conn.Exec(ctx, "INSERT INTO "+scratch+" "+differences)
	}
	if err == nil {
		err = awaitInserts(ctx)
	}
	if err != nil {
		return found, err
	}
	stale := fmt.Sprintf(" FROM %s WHERE key NOT IN (SELECT arrayJoin(keys) FROM %s FINAL WHERE settled_at = 0 OR settled_at >= %d)", scratch, notes, began)
	if err := w.conn.QueryRow(ctx, "SELECT uniqExact(key)"+stale).Scan(&found.Rows); err != nil || found.Rows == 0 {
		return found, err
	}
	for side, totals := range map[string]*[]RowsTotal{"due": &found.Due, "NOT due": &found.Stored} {
		if err := w.sumUp(ctx, totals, "SELECT amount AS row_amount, currency AS row_unit, id AS row_id"+stale+" AND "+side); err != nil {
			return found, err
		}
	}
	if !mend {
		return found, nil
	}
	return found, w.conn.Exec(w.withInsertSettings(ctx), "INSERT INTO "+notes+" (keys) SELECT groupUniqArray(key)"+stale+" GROUP BY intDiv(rowNumberInAllBlocks(), 50000)")
}
