package reconcile

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// ErrBadStatements means that the ids are not those of statements that can be reconciled together.
var ErrBadStatements = errors.New("statement_ids must name imported statements of one environment")

// These take the scope's parameters.
const (
	ordersOfFiles  = `(SELECT lower(order_id) FROM tallyhook_store.statement_copies WHERE has(@statements, statement_id) AND has_order)`
	lookupsOfFiles = `tallyhook_store.deliveries FINAL
		WHERE source = 'receipt_lookup' AND environment = @environment AND lower(subject_id) IN ` + ordersOfFiles
	// sinceBegan holds for a lookup that was queued for this report, or worked on meanwhile.
	sinceBegan = `greatest(received_at, updated_at) >= fromUnixTimestamp64Micro(@began)`
	// rowsOfFiles are the verdicts on the files' orders, and on other receipts of their periods.
	rowsOfFiles = `tallyhook.reconciliation WHERE environment = @environment AND if(verdict = 'not_on_statement',
		(organization_id, toInt64(toRelativeHourNum(occurred_at))) IN (
			SELECT period.1, arrayJoin(range(toInt64(period.2), toInt64(period.3) + 1))
			FROM (SELECT arrayJoin(arrayZip(CAST(@organizations, 'Array(String)'), CAST(@first_hours, 'Array(Int64)'), CAST(@last_hours, 'Array(Int64)'))) AS period)),
		lower(order_id) IN ` + ordersOfFiles + `)`
)

type importedFile struct {
	ID           string    `ch:"statement_id"`
	Environment  string    `ch:"environment"`
	Organization string    `ch:"organization_id"`
	First        time.Time `ch:"first_booked_at"`
	Last         time.Time `ch:"last_booked_at"`
}

// Scope is the files that a report is about.
type Scope struct {
	// files are sorted by organization, then by time.
	files []importedFile
	began events.Instant
}

// ScopeOf finds imported statements by their ids.
func (b *Books) ScopeOf(ctx context.Context, ids []string) (Scope, error) {
	scope := Scope{began: events.At(time.Now())}
	ids = slices.Compact(slices.Sorted(slices.Values(ids)))
	err := b.conn.Select(ctx, &scope.files, `SELECT statement_id, environment, organization_id, first_booked_at, last_booked_at
		FROM tallyhook_store.held_statements WHERE has($1, statement_id) ORDER BY organization_id, first_booked_at`, ids)
	if err != nil {
		return scope, fmt.Errorf("find the statements: %w", err)
	}
	if len(scope.files) != len(ids) || slices.ContainsFunc(scope.files, func(file importedFile) bool { return file.Environment != scope.environment() }) {
		return scope, ErrBadStatements
	}
	return scope, nil
}

func (s Scope) environment() string { return s.files[0].Environment }

func (s Scope) parameters() []any {
	var ids, organizations []string
	var firstHours, lastHours []int64
	for _, file := range s.files {
		ids = append(ids, file.ID)
		first, last := file.First.Unix()/3600, file.Last.Unix()/3600
		// The night between two daily files is theirs too.
		if previous := len(organizations) - 1; previous >= 0 && organizations[previous] == file.Organization && first-lastHours[previous] <= 24 {
			lastHours[previous] = max(lastHours[previous], last)
			continue
		}
		organizations, firstHours, lastHours = append(organizations, file.Organization), append(firstHours, first), append(lastHours, last)
	}
	return []any{
		clickhouse.Named("statements", ids), clickhouse.Named("environment", s.environment()), clickhouse.Named("began", int64(s.began)),
		clickhouse.Named("organizations", organizations), clickhouse.Named("first_hours", firstHours), clickhouse.Named("last_hours", lastHours),
	}
}
