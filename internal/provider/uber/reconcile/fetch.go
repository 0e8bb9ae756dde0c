package reconcile

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	// An amount may differ only because the webhook of a tip or a correction was lost, so that order is fetched too.
	wantedSQL = `SELECT wanted.order_id, if(verdict = 'missing_receipt', '', wanted.organization_id), present.partner_data
		FROM (SELECT * FROM ` + rowsOfFiles + ` AND verdict IN ('missing_receipt', 'amount_differs')) AS wanted
		LEFT JOIN (
			SELECT order_id, partner_data FROM tallyhook.receipts
			WHERE environment = @environment AND notEmpty(partner_data) AND order_id IN ` + ordersOfFiles + `
		) AS present ON wanted.order_id = present.order_id
		SETTINGS max_block_size = 8192`
	// The enricher goes on asking after a refusal, but a third in a row is answer enough for a report.
	settledSQL = `SELECT countIf(state != 'pending' OR (attempts >= 3 AND match(reason, 'answered 40[0134]|no Uber API credentials'))) FROM ` + lookupsOfRound
)

func newRound() string { return strings.ToLower(rand.Text()[:12]) }

// fetch queues a lookup of each receipt that is missing or differs, and waits for them. It returns notes for the user.
func (b *Books) fetch(ctx context.Context, scope Scope, wait time.Duration, progress Progress) ([]string, error) {
	queued := chunk{writer: b.lookups}
	withoutOrganization := 0
	for organization, part := range scope.byOrganization() {
		skipped, err := b.queueLookups(ctx, part, organization, &queued)
		if err != nil {
			return nil, fmt.Errorf("queue the fetches: %w", err)
		}
		withoutOrganization += skipped
	}
	var notes []string
	if withoutOrganization > 0 {
		notes = append(notes, fmt.Sprintf("Uber's API needs the organization, so %s not fetched. Give --organization ID.",
			counted(withoutOrganization, "missing receipt was", "missing receipts were")))
	}
	unsettled, err := b.awaitLookups(ctx, scope, queued.written, wait, progress)
	if unsettled > 0 {
		notes = append(notes, fmt.Sprintf("%s still under way after %s. Fetching goes on: reconcile again later, or give a longer --wait.",
			counted(unsettled, "fetch was", "fetches were"), wait))
	}
	return notes, err
}

func (b *Books) queueLookups(ctx context.Context, scope Scope, organization string, queued *chunk) (skipped int, err error) {
	rows, err := b.conn.Query(ctx, wantedSQL, scope.parameters()...)
	if err != nil {
		return 0, err
	}
	defer rows.Close()
	for rows.Next() {
		lookup := uber.ReceiptLookup{Round: scope.round, Environment: scope.environment()}
		if err := rows.Scan(&lookup.OrderID, &lookup.OrganizationID, &lookup.PartnerData); err != nil {
			return 0, err
		}
		if lookup.OrganizationID = cmp.Or(lookup.OrganizationID, organization); lookup.OrganizationID == "" {
			skipped++
			continue
		}
		body, err := json.Marshal(lookup)
		if err != nil {
			return 0, err
		}
		if err := queued.add(ctx, &events.Envelope{Source: events.SourceReceiptLookup, ReceivedAt: events.At(time.Now()), Body: body}); err != nil {
			return 0, err
		}
	}
	return skipped, errors.Join(rows.Err(), queued.flush(ctx))
}

func (b *Books) awaitLookups(ctx context.Context, scope Scope, total int, wait time.Duration, progress Progress) (unsettled int, err error) {
	if total == 0 {
		return 0, nil
	}
	for began := time.Now(); ; {
		settled, err := b.count(ctx, settledSQL, scope.parameters()...)
		if err != nil {
			return 0, err
		}
		progress(consoleapi.Progress{Done: settled, Total: total})
		waited := time.Since(began)
		if settled >= total || waited >= wait {
			return total - settled, nil
		}
		if err := pause.For(ctx, min(pollInterval+waited/20, 5*time.Second)); err != nil {
			return 0, err
		}
	}
}
