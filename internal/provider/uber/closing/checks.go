package closing

import (
	"context"
	"fmt"
	"time"

	"github.com/dustin/go-humanize/english"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

// quietDays is how many days at either end of a month may have no line, as a long weekend has none.
const quietDays = 4

const (
	linesSQL = `SELECT count() AS lines, countIf(NOT as_billed) AS unconverted, min(booked_at) AS first, max(booked_at) AS last
		FROM tallyhook_store.charges WHERE ` + ofOrganization + ` AND ` + bookedInMonth
	incompleteSQL = `SELECT count() FROM tallyhook.statements WHERE ` + ofOrganization + ` AND NOT complete AND first_booked_at < ` + monthEnd
	// A month's differences include those of earlier orders that it has a line for, such as a tip. The receipts
	// of a statement without an organization may name any. The panel close/01_differences.sql lists the same.
	openDifferencesSQL = `WITH (
			SELECT (groupArray(lower(order_id)), ifNull(minOrNull(first_booked_at), ` + monthStart + `)) FROM tallyhook.statement_lines
			WHERE environment = @environment AND ` + bookedInMonth + ` AND first_booked_at < ` + monthStart + `
		) AS earlier
		SELECT count() FROM tallyhook.reconciliation
		WHERE environment = @environment AND (@organization = '' OR organization_id = @organization) AND needs_review
			AND occurred_at >= earlier.2 AND occurred_at < ` + monthEnd + `
			AND (occurred_at >= ` + monthStart + ` OR lower(order_id) IN (SELECT arrayJoin(earlier.1)))`
)

type monthLines struct {
	Count       uint64    `ch:"lines"`
	Unconverted uint64    `ch:"unconverted"`
	First       time.Time `ch:"first"`
	Last        time.Time `ch:"last"`
}

// checks says what is done and what is left to do in an open month.
func (b books) checks(ctx context.Context, m month) ([]consoleapi.MonthCheck, error) {
	var lines monthLines
	if err := b.conn.QueryRow(ctx, linesSQL, m.parameters()...).ScanStruct(&lines); err != nil {
		return nil, fmt.Errorf("count the month's lines: %w", err)
	}
	incomplete, err := b.count(ctx, incompleteSQL, m.parameters()...)
	if err != nil {
		return nil, err
	}
	open, err := b.count(ctx, openDifferencesSQL, m.parameters()...)
	if err != nil {
		return nil, err
	}

	checks := []consoleapi.MonthCheck{m.checkStatement(lines, incomplete)}
	add := func(name, state, text string) {
		checks = append(checks, consoleapi.MonthCheck{Name: name, State: state, Text: text})
	}
	if open > 0 {
		add("differences", consoleapi.CheckBlocks, "Explain "+english.Plural(open, "open difference", "")+".")
	} else {
		add("differences", consoleapi.CheckDone, "No difference is open.")
	}
	if time.Now().Before(m.end()) {
		add("ended", consoleapi.CheckBlocks, "Wait for the month to end, in UTC.")
	}
	if lines.Unconverted > 0 {
		add("currency", consoleapi.CheckAdvice, "The statement does not give the account's currency for "+english.Plural(int(lines.Unconverted), "line", "")+
			". The journal books such lines in the order's own currency.")
	}
	if before := m.listed(m.start.AddDate(0, -1, 0)); before.Lines > 0 && !before.Closed {
		add("earlier", consoleapi.CheckAdvice, before.Name+" is still open. Its lines stay in its own journal.")
	}
	return checks, nil
}

func (m month) checkStatement(lines monthLines, incomplete int) consoleapi.MonthCheck {
	check := consoleapi.MonthCheck{Name: "statement", State: consoleapi.CheckBlocks}
	imported := fmt.Sprintf("%s, booked from %s to %s", english.Plural(int(lines.Count), "line", ""), lines.First.Format("2 January"), lines.Last.Format("2 January"))
	switch {
	case incomplete > 0:
		check.Text = "An import is under way, or was interrupted. Let it end, import that file again, or remove it."
	case lines.Count == 0:
		check.Text = "Import the month's statement. No charge was booked in this month."
	case lines.First.After(m.start.AddDate(0, 0, quietDays)) || lines.Last.Before(m.end().AddDate(0, 0, -quietDays)):
		check.State, check.Text = consoleapi.CheckAdvice, "The statements have "+imported+". Check that no file is missing."
	default:
		check.State, check.Text = consoleapi.CheckDone, "The statement is imported: "+imported+"."
	}
	return check
}
