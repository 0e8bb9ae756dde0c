package closing

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/payload"
)

const monthLayout = "2006-01"

// These take the parameters of a month.
const (
	ofOrganization = `environment = @environment AND organization_id = @organization`
	ofMonth        = ofOrganization + ` AND month = @month`
	monthStart     = `toDateTime(@start, 'UTC')`
	monthEnd       = `toDateTime(@end, 'UTC')`
	bookedInMonth  = `booked_at >= ` + monthStart + ` AND booked_at < ` + monthEnd
	occursInMonth  = `occurred_at >= ` + monthStart + ` AND occurred_at < ` + monthEnd
)

const (
	monthsSQL  = `SELECT month, organization_id, lines, state = 'closed' AS closed FROM tallyhook.months WHERE environment = $1 ORDER BY organization_id, month`
	historySQL = `SELECT acted_at, reopened, forced, actor, note FROM tallyhook_store.month_actions FINAL WHERE ` + ofMonth + ` ORDER BY acted_at`
)

// listedMonth is a row of the view months.
type listedMonth struct {
	Name         string `ch:"month"`
	Organization string `ch:"organization_id"`
	Lines        uint64 `ch:"lines"`
	Closed       bool   `ch:"closed"`
}

// month is one organization's calendar month in UTC, as it was when it was looked up.
type month struct {
	environment, organization string
	start                     time.Time
	// all has the organization's months, oldest first.
	all []listedMonth
}

func (b books) findMonth(ctx context.Context, name consoleapi.MonthName) (m month, err error) {
	if m.start, err = time.Parse(monthLayout, name.Month); err != nil || m.start.Year() < 2000 || m.start.Year() > 2099 {
		return m, badRequest("%s is not a month such as 2026-11", payload.Quote(name.Month))
	}
	if m.environment, err = readEnvironment(name.Environment); err != nil {
		return m, err
	}
	if err := b.conn.Select(ctx, &m.all, monthsSQL, m.environment); err != nil {
		return m, fmt.Errorf("list the months: %w", err)
	}
	if m.organization, err = chooseOrganization(name.Organization, m.all); err != nil {
		return m, err
	}
	m.all = slices.DeleteFunc(m.all, func(other listedMonth) bool { return other.Organization != m.organization })
	return m, nil
}

func chooseOrganization(given string, months []listedMonth) (string, error) {
	var known []string
	for _, listed := range months {
		known = append(known, cmp.Or(listed.Organization, consoleapi.NoOrganization))
	}
	switch known = slices.Compact(known); {
	case len(known) == 0:
		return "", refusal(http.StatusNotFound, "not_found", "no statement has been imported; a month is closed against Uber's statement")
	case given == "" && len(known) == 1:
		return months[0].Organization, nil
	case given == "":
		return "", badRequest("each organization closes its own months, so name one with --organization: %s", strings.Join(known, ", "))
	case !slices.Contains(known, given):
		return "", refusal(http.StatusNotFound, "not_found", "no statement was imported for %s; there are statements for %s", payload.Quote(given), strings.Join(known, ", "))
	case given == consoleapi.NoOrganization:
		return "", nil
	default:
		return given, nil
	}
}

func (m month) name() string   { return m.start.Format(monthLayout) }
func (m month) end() time.Time { return m.start.AddDate(0, 1, 0) }
func (m month) closed() bool   { return m.listed(m.start).Closed }

func (m month) listed(start time.Time) listedMonth {
	if i := slices.IndexFunc(m.all, func(other listedMonth) bool { return other.Name == start.Format(monthLayout) }); i >= 0 {
		return m.all[i]
	}
	return listedMonth{}
}

// carriesFrom is the start of the closed months just before this one, whose late changes it books.
func (m month) carriesFrom() time.Time {
	from := m.start
	for m.listed(from.AddDate(0, -1, 0)).Closed {
		from = from.AddDate(0, -1, 0)
	}
	return from
}

func (m month) parameters() []any {
	return []any{
		clickhouse.Named("environment", m.environment), clickhouse.Named("organization", m.organization), clickhouse.Named("month", m.name()),
		clickhouse.Named("start", m.start.Unix()), clickhouse.Named("end", m.end().Unix()), clickhouse.Named("carries_from", m.carriesFrom().Unix()),
	}
}

func (b books) history(ctx context.Context, m month) ([]consoleapi.MonthAction, error) {
	actions := []consoleapi.MonthAction{}
	if err := b.conn.Select(ctx, &actions, historySQL, m.parameters()...); err != nil {
		return nil, fmt.Errorf("read the month's history: %w", err)
	}
	return actions, nil
}
