package reconcile

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
)

// ErrBadStatements means that the ids are not those of statements that can be reconciled together.
var ErrBadStatements = errors.New("statement_ids must name imported statements of one environment")

// These take the scope's parameters.
const (
	ordersOfFiles  = `(SELECT order_id FROM tallyhook_store.statement_contents WHERE has(@statements, statement_id) AND notEmpty(order_id))`
	lookupsOfRound = `tallyhook_store.deliveries FINAL WHERE source = 'receipt_lookup' AND startsWith(event_key, @round)`
	// rowsOfFiles are the verdicts on the files' orders, and on other receipts of their periods.
	rowsOfFiles = `tallyhook.reconciliation WHERE environment = @environment AND if(verdict = 'not_on_statement',
		(organization_id, toInt64(toRelativeHourNum(occurred_at))) IN (
			SELECT period.1, arrayJoin(range(toInt64(period.2), toInt64(period.3) + 1))
			FROM (SELECT arrayJoin(arrayZip(CAST(@organizations, 'Array(String)'), CAST(@first_hours, 'Array(Int64)'), CAST(@last_hours, 'Array(Int64)'))) AS period)),
		order_id IN ` + ordersOfFiles + `)`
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
	// round marks the fetches made for this report.
	round string
}

// ScopeOf finds imported statements by their ids.
func (b *Books) ScopeOf(ctx context.Context, ids []string) (Scope, error) {
	scope := Scope{round: newRound()}
	ids = slices.Compact(slices.Sorted(slices.Values(ids)))
	err := b.conn.Select(ctx, &scope.files, `SELECT statement_id, environment, organization_id, first_booked_at, last_booked_at
		FROM tallyhook_store.statements FINAL WHERE has($1, statement_id) ORDER BY organization_id, first_booked_at`, ids)
	if err != nil {
		return scope, fmt.Errorf("find the statements: %w", err)
	}
	if len(scope.files) != len(ids) || slices.ContainsFunc(scope.files, func(file importedFile) bool { return file.Environment != scope.environment() }) {
		return scope, ErrBadStatements
	}
	return scope, nil
}

func (s Scope) environment() string { return s.files[0].Environment }

// byOrganization splits the scope, as a fetch must name the organization.
func (s Scope) byOrganization() map[string]Scope {
	parts := map[string]Scope{}
	for _, file := range s.files {
		parts[file.Organization] = Scope{files: append(parts[file.Organization].files, file), round: s.round}
	}
	return parts
}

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
		clickhouse.Named("statements", ids), clickhouse.Named("environment", s.environment()), clickhouse.Named("round", s.round),
		clickhouse.Named("organizations", organizations), clickhouse.Named("first_hours", firstHours), clickhouse.Named("last_hours", lastHours),
	}
}
