package reconcile

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	// An amount may differ only because the webhook of a tip or a correction was lost, so that order is fetched too.
	// An order is looked up once for each total that the statements give it, and never while a lookup is pending.
	wantedSQL = `WITH if(notEmpty(wanted.organization_id), wanted.organization_id, filed.organization_id) AS organization,
			concat(@environment, '-', ifNull(toString(statement_amount), 'mixed')) AS question,
			arrayFirst(lookup -> lookup.1 = concat(question, ':', organization, ':', wanted.order_id), earlier.lookups) AS same
		SELECT wanted.order_id, organization, present.partner_data, question, toUnixTimestamp64Micro(same.3), same.4
		FROM (SELECT * FROM ` + rowsOfFiles + ` AND verdict IN ('missing_receipt', 'amount_differs')) AS wanted
		LEFT JOIN (
			SELECT lower(order_id) AS id, max(organization_id) AS organization_id FROM tallyhook_store.held_copies
			WHERE has(@statements, statement_id) AND has_order GROUP BY id
		) AS filed ON lower(wanted.order_id) = filed.id
		LEFT JOIN (
			SELECT order_id, partner_data FROM tallyhook.receipts
			WHERE environment = @environment AND notEmpty(partner_data) AND lower(order_id) IN ` + ordersOfFiles + `
		) AS present ON wanted.order_id = present.order_id
		LEFT JOIN (
			SELECT lower(subject_id) AS id, groupArray((event_key, toString(state), received_at, attempts)) AS lookups
			FROM ` + lookupsOfFiles + ` GROUP BY id
		) AS earlier ON lower(wanted.order_id) = earlier.id
		WHERE same.2 IN ('', 'dead')
			AND NOT arrayExists(lookup -> lookup.2 = 'pending' AND splitByChar(':', lookup.1)[2] = organization, earlier.lookups)
		SETTINGS max_block_size = 8192`

	// The enricher goes on asking after a refusal, but a third in a row is answer enough for a report.
	// Up to the fifth, the next attempt is only seconds away, so an earlier report's lookup gets one more.
	refused     = `refused AND attempts >= 3 AND (attempts >= 5 OR ` + sinceBegan + `)`
	progressSQL = `SELECT count(), countIf(state != 'pending' AND ` + sinceBegan + ` AND received_at < fromUnixTimestamp64Micro(@began)),
		countIf(state = 'pending' AND NOT (` + refused + `)) FROM ` + lookupsOfFiles
)

// lookupRun counts what one report has queued.
type lookupRun struct {
	books *Books
	scope Scope
	inbox chunk
	// pending are the records of the new lookups in the inbox's chunk.
	pending []*events.Record
	// earlier is how many lookups the files' orders had before.
	earlier int
	// repeated lookups were dead, and get one more attempt.
	added, repeated, withoutOrganization int
}

// fetch queues a lookup of each receipt that is missing or differs, and waits for them. It returns notes for the user.
func (b *Books) fetch(ctx context.Context, scope Scope, wait time.Duration, progress Progress) ([]string, error) {
	run := lookupRun{books: b, scope: scope, inbox: chunk{writer: b.lookups}}
	var err error
	if run.earlier, err = b.count(ctx, `SELECT count() FROM `+lookupsOfFiles, scope.parameters()...); err == nil {
		err = run.queueWanted(ctx)
	}
	if err != nil {
		return nil, fmt.Errorf("queue the fetches: %w", err)
	}
	if queued := run.added + run.repeated; queued > 0 {
		access.Record(ctx, "statement.reconcile", scope.onlyID(), "asked Uber for "+counted(queued, "receipt", "receipts"))
	}
	var notes []string
	if run.withoutOrganization > 0 {
		notes = append(notes, fmt.Sprintf("Uber's API needs the organization, so %s not fetched. "+
			"Give --organization ID, or Organization id in the console.", counted(run.withoutOrganization, "missing receipt was", "missing receipts were")))
	}
	unsettled, err := run.await(ctx, wait, progress)
	if unsettled > 0 {
		notes = append(notes, fmt.Sprintf("%s still under way after %s. Fetching goes on: reconcile again later, or give a longer --wait.",
			counted(unsettled, "fetch was", "fetches were"), wait))
	}
	return notes, err
}

// onlyID is empty for a scope of several files.
func (s Scope) onlyID() string {
	if len(s.files) != 1 {
		return ""
	}
	return s.files[0].ID
}

func (r *lookupRun) queueWanted(ctx context.Context) error {
	rows, err := r.books.conn.Query(ctx, wantedSQL, r.scope.parameters()...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		lookup := uber.ReceiptLookup{Environment: r.scope.environment()}
		var queuedAt int64
		var attempts uint32
		if err := rows.Scan(&lookup.OrderID, &lookup.OrganizationID, &lookup.PartnerData, &lookup.Round, &queuedAt, &attempts); err != nil {
			return err
		}
		if lookup.OrganizationID == "" {
			r.withoutOrganization++
		} else if err := r.queue(ctx, lookup, events.Instant(queuedAt), attempts); err != nil {
			return err
		}
	}
	if err := errors.Join(rows.Err(), r.inbox.flush(ctx)); err != nil {
		return err
	}
	return r.recordPending(ctx)
}

// queue takes the time and the attempts of a dead lookup, or zeros for a new one.
func (r *lookupRun) queue(ctx context.Context, lookup uber.ReceiptLookup, queuedAt events.Instant, attempts uint32) error {
	body, err := json.Marshal(lookup)
	if err != nil {
		return err
	}
	envelope := &events.Envelope{Source: events.SourceReceiptLookup, ReceivedAt: r.scope.began, Body: body}
	if queuedAt != 0 {
		// With its time for retries long over, the lookup is either stored or dead again at once.
		envelope.ReceivedAt, envelope.Retry = queuedAt, &events.Retry{Attempts: attempts, FailingSince: 1, MissingSince: 1}
		r.repeated++
	} else {
		r.pending = append(r.pending, &events.Record{Delivery: lookup.Queued(r.scope.began), Payload: &events.Payload{Body: body}})
		r.added++
	}
	if err := r.inbox.add(ctx, envelope); err != nil || len(r.inbox.envelopes) > 0 {
		return err
	}
	return r.recordPending(ctx)
}

// recordPending lets the next report see lookups that the enricher has not reached. Those must be in the inbox by now.
func (r *lookupRun) recordPending(ctx context.Context) error {
	err := r.books.queuedLookups.Write(ctx, r.pending...)
	r.pending = r.pending[:0]
	return err
}

// await also waits for the lookups of earlier reports. However short the wait, it sees its own recorded.
func (r *lookupRun) await(ctx context.Context, wait time.Duration, progress Progress) (unsettled int, err error) {
	for began, total := time.Now(), r.added+r.repeated; ; {
		var recorded, answeredAgain, open uint64
		if err := r.books.conn.QueryRow(ctx, progressSQL, r.scope.parameters()...).Scan(&recorded, &answeredAgain, &open); err != nil {
			return 0, fmt.Errorf("query ClickHouse: %w", err)
		}
		unrecorded := max(r.earlier+r.added-int(recorded), 0)
		unsettled = unrecorded + max(r.repeated-int(answeredAgain), 0) + int(open)
		if total = max(total, unsettled); total > 0 {
			progress(consoleapi.Step{Name: "Fetching receipts", Done: uint64(total - unsettled), Total: uint64(total)})
		}
		waited := time.Since(began)
		if unsettled == 0 || (waited >= wait && (unrecorded == 0 || waited >= stallLimit)) {
			return unsettled, nil
		}
		if err := pause.For(ctx, min(pollInterval+waited/20, 5*time.Second)); err != nil {
			return 0, err
		}
	}
}
