package ultrapay

import (
	"context"
	"fmt"
	"time"

	"golang.org/x/time/rate"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// pollRate is in requests a second. It is low because UltraPay's limit is
// unknown, and confirmations of new webhooks need their share of it.
const pollRate = 5

// duePaymentsSQL picks a round's payments without remembering any check. A
// payment's turn is the largest power of two that divides its hash plus the
// round's number, so it reaches n in every nth round. Where more are due than
// the limit, the order checks every payment less often, and leaves none out.
const duePaymentsSQL = `
WITH
    moment -> abs(dateDiff('hour', moment, now())) AS hours_since,
    id -> toInt64(cityHash64(id) %% 0x100000000 + %d) AS place_of,
    id -> bitAnd(place_of(id), -place_of(id)) AS turn_of,
    (state, hours) -> multiIf(state = 'disputed' OR hours < 6, 1, hours < 3 * 24, 8, hours < 30 * 24, 64, 256) AS gap_of,
    multiIf(
        NOT verified, 120,
        status IN ('refunded', 'expired', 'cancelled', 'dispute_lost'), 0,
        status IN ('pending', 'processing', 'failed'), 3,
        120
    ) AS days_open
SELECT transaction_id, status, verification, ifNull(toString(amount), ''), currency
FROM payments
WHERE (status = 'disputed' OR hours_since(occurred_at) < days_open * 24)
    AND turn_of(transaction_id) >= gap_of(status, hours_since(occurred_at))
ORDER BY intDiv(turn_of(transaction_id), gap_of(status, hours_since(occurred_at))) DESC, cityHash64(place_of(transaction_id))
LIMIT %d`

// Poller rechecks the payments that can still change.
type Poller struct {
	Polls
	// Limit is the most payments in one round.
	Limit int
}

// shownPayment is a payment as the view shows it.
type shownPayment struct {
	id, status, verification string
	// amount is empty if the view has none.
	amount, currency string
}

// Plan implements provider.Poller.
func (p Poller) Plan(ctx context.Context, round provider.Round) ([]provider.Check, error) {
	rows, err := round.Select(ctx, fmt.Sprintf(duePaymentsSQL, round.Number, p.Limit))
	if err != nil {
		return nil, fmt.Errorf("list the payments: %w", err)
	}
	limiter := rate.NewLimiter(pollRate, 1)
	checks := make([]provider.Check, len(rows))
	for i, row := range rows {
		shown := shownPayment{id: row[0], status: row[1], verification: row[2], amount: row[3], currency: row[4]}
		checks[i] = provider.Check{Subject: "payment " + shown.id, Run: func(ctx context.Context) (provider.Finding, error) {
			if err := limiter.Wait(ctx); err != nil {
				return provider.Finding{}, err
			}
			return p.recheck(ctx, shown)
		}}
	}
	return checks, nil
}

func (p Poller) recheck(ctx context.Context, shown shownPayment) (provider.Finding, error) {
	resource, err := p.Payments.Client.payment(ctx, shown.id)
	if isNotFound(err) && shown.verification == string(events.Unchecked) {
		body := map[string]string{"transactionId": shown.id, answerField: answerNotFound}
		return provider.Finding{Event: provider.OwnEvent(SourcePoll, events.At(time.Now()), body)}, err
	}
	if err != nil {
		return provider.Finding{}, err
	}
	actual, err := p.Payments.readAnswer(shown.id, resource)
	if err != nil {
		return provider.Finding{}, provider.GiveUp(err.Error())
	}
	if !shown.changedBy(actual) {
		return provider.Finding{}, nil
	}
	event := provider.OwnEvent(SourcePoll, resource.FetchedAt, map[string]string{"transactionId": shown.id})
	event.Resource = &resource
	return provider.Finding{Event: event}, nil
}

// changedBy reports whether the answer has news. One without is dropped, or else every round would store it anew.
func (s shownPayment) changedBy(actual *events.Payment) bool {
	switch {
	case actual.Status != s.status || s.verification == "not_found":
		return true
	case actual.Amount == nil:
		return false
	default:
		return actual.Amount.String() != s.amount || actual.Currency != s.currency || s.verification == string(events.Unchecked)
	}
}
