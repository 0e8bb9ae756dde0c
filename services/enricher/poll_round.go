package enricher

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"time"

	"github.com/tallyhook/tallyhook/internal/apiclient"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

const (
	// outageAfter is how many transient failures in a row are taken for an outage, which ends a round.
	outageAfter   = 5
	planTimeLimit = 2 * time.Minute
)

// roundTally is how the checks of a round went.
type roundTally struct {
	answered, missing, failed, stored int
	// failure is the first one, or the one that ended the round.
	failure error
	// inARow counts transient failures since the provider last answered.
	inARow int
}

// round reports whether every check got an answer.
func (l *pollLoop) round(ctx context.Context, number uint64) bool {
	var tally roundTally
	checks, err := l.poller.Plan(ctx, provider.Round{Number: number, Select: l.selectText})
	if err == nil {
		err = l.runChecks(ctx, checks, &tally)
	}
	outcome := outcomeOK
	switch {
	case ctx.Err() != nil:
		l.log.Info("a round of polling was cut short", "round", number)
		return false
	case err != nil || (tally.failed > 0 && tally.answered == 0):
		outcome = outcomeFailed
	case tally.failed > 0:
		outcome = outcomePartial
	}
	l.metrics.rounds.WithLabelValues(outcome).Inc()
	log := l.log.With("round", number, "outcome", outcome, "answered", tally.answered, "missing", tally.missing, "failed", tally.failed, "stored", tally.stored)
	if outcome != outcomeOK {
		log.Warn("a round of polling is incomplete; later rounds ask again", "error", cmp.Or(err, tally.failure))
		return false
	}
	log.Debug("a round of polling is complete")
	return true
}

// runChecks asks one question at a time, which leaves the provider's rate limit to the webhooks' fetches.
func (l *pollLoop) runChecks(ctx context.Context, checks []provider.Check, tally *roundTally) error {
	// In a fixed order, a few resources that always fail would end every round before the rest.
	rand.Shuffle(len(checks), func(i, j int) { checks[i], checks[j] = checks[j], checks[i] })
	slices.SortStableFunc(checks, speculativeLast)
	for ; len(checks) > 0 && ctx.Err() == nil; checks = checks[1:] {
		check := checks[0]
		finding, err := check.Run(ctx)
		checks = slices.Insert(checks, 1, finding.Checks...)
		if finding.Event != nil {
			if err := l.inbox.Store(ctx, finding.Event); err != nil {
				return fmt.Errorf("store %s: %w", check.Subject, err)
			}
			tally.stored++
		}
		l.count(check, err, tally)
		if tally.shouldStop(err) {
			if check.Speculative {
				return nil
			}
			return fmt.Errorf("stopped at %s: %w", check.Subject, err)
		}
	}
	return nil
}

func speculativeLast(a, b provider.Check) int {
	rank := map[bool]int{true: 1}
	return rank[a.Speculative] - rank[b.Speculative]
}

func (l *pollLoop) count(check provider.Check, err error, tally *roundTally) {
	outcome := outcomeOK
	switch {
	case err == nil:
		tally.answered++
	case check.Speculative || apiclient.Status(err) == http.StatusNotFound:
		outcome = outcomeMissing
		tally.missing++
	default:
		outcome = outcomeFailed
		tally.failed++
		tally.failure = cmp.Or(tally.failure, fmt.Errorf("%s: %w", check.Subject, err))
	}
	l.metrics.checks.WithLabelValues(outcome).Inc()
	if err != nil {
		l.log.Debug("a poll got no result", "subject", check.Subject, "error", err)
	}
}

// shouldStop reports whether the provider is down, or has asked us to slow down.
func (t *roundTally) shouldStop(err error) bool {
	if kind, _ := classify(err, false); err == nil || kind != transient {
		t.inARow = 0
		return false
	}
	t.inARow++
	return t.inARow >= outageAfter || apiclient.Status(err) == http.StatusTooManyRequests
}

func (l *pollLoop) selectText(ctx context.Context, sql string) ([][]string, error) {
	// The server keeps to the time limit only if it is well.
	ctx, cancel := context.WithTimeout(ctx, 2*planTimeLimit)
	defer cancel()
	var rows textRows
	err := l.views.Run(ctx, warehouse.Query{SQL: sql, TimeLimit: planTimeLimit}, &rows)
	return rows, err
}

type textRows [][]string

func (*textRows) Columns([]warehouse.Column) error { return nil }

func (r *textRows) Row(values []json.RawMessage) error {
	row := make([]string, len(values))
	for i, value := range values {
		if json.Unmarshal(value, &row[i]) != nil {
			row[i] = string(value)
		}
	}
	*r = append(*r, row)
	return nil
}
