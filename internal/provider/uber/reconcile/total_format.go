package reconcile

import (
	"context"
	"fmt"
	"strings"

	"github.com/tallyhook/tallyhook/internal/provider/uber"
)

// sampleSQL gives the latest fetched receipt of up to 200 of the files' orders. It takes
// those that match too, so that a format which would break them does not look better.
const sampleSQL = `WITH
		sample AS (
			SELECT lower(order_id) AS id, assumeNotNull(statement_amount) AS billed, currency FROM ` + rowsOfFiles + `
				AND verdict IN ('matched', 'amount_differs') AND statement_amount != 0
			ORDER BY cityHash64(id) LIMIT 200),
		fetches AS (
			SELECT source, event_key, billed, currency, id FROM tallyhook_store.deliveries
			JOIN sample ON lower(subject_id) = id
			WHERE source IN ('receipt', 'receipt_lookup') AND environment = @environment)
	SELECT resource, billed, currency
	FROM (
		SELECT source, event_key, fetched_at, resource FROM tallyhook_store.payloads
		PREWHERE (source, event_key) IN (SELECT source, event_key FROM fetches)
		WHERE length(resource) BETWEEN 20 AND 100000
	) AS stored
	JOIN fetches USING (source, event_key)
	ORDER BY fetched_at DESC LIMIT 1 BY id`

// suggestFormat returns a note if other settings would make most receipts agree with the statements.
func (b *Books) suggestFormat(ctx context.Context, scope Scope) (note string, err error) {
	rows, err := b.conn.Query(ctx, sampleSQL, scope.parameters()...)
	if err != nil {
		return "", err
	}
	defer rows.Close()
	var sample []uber.BilledReceipt
	for rows.Next() {
		var receipt uber.BilledReceipt
		if err := rows.Scan(&receipt.Body, &receipt.Amount, &receipt.Currency); err != nil {
			return "", err
		}
		sample = append(sample, receipt)
	}
	best := b.format.Search(sample)
	now, then := b.format.Agreeing(sample), best.Agreeing(sample)
	if then <= now || 2*then <= len(sample) {
		return "", rows.Err()
	}
	return fmt.Sprintf("Of %s sampled, %d agree with the statement now, and %d would with %s. "+
		"Nothing was changed. Check one with `tallyhook deliveries show ORDER`. If that is its total, "+
		"restart Tallyhook with this set, and run `tallyhook replay --all`.",
		counted(len(sample), "stored receipt", "stored receipts"), now, then, strings.Join(b.format.ChangesTo(best), " ")), rows.Err()
}
