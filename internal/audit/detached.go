package audit

import (
	"context"
	"fmt"
	"slices"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// checkDetached comes last, because a part may be deleted only once the books are known to be whole without it.
func (r *run) checkDetached(ctx context.Context) error {
	parts, err := r.Warehouse.DetachedParts(ctx)
	if err != nil || len(parts) == 0 {
		return err
	}
	if r.Repair && r.period.IsAll() {
		if err := r.Warehouse.Resettle(ctx); err != nil {
			return err
		}
	}
	otherLosses := slices.ContainsFunc(r.report.Findings, func(finding consoleapi.Finding) bool { return finding.State == consoleapi.Unmendable })
	for len(parts) > 0 {
		finding := r.describePart(parts[0], otherLosses)
		for ; len(parts) > 0 && parts[0].Table == finding.Place; parts = parts[1:] {
			finding.Count++
			finding.AddExample(parts[0].Name)
			if finding.Open() {
				continue
			}
			if err := r.Warehouse.DropDetached(ctx, parts[0]); err != nil {
				return err
			}
		}
		r.report.Findings = append(r.report.Findings, finding)
	}
	return nil
}

func (r *run) describePart(part warehouse.DetachedPart, otherLosses bool) consoleapi.Finding {
	finding := consoleapi.Finding{
		Kind: consoleapi.FindingDetachedPart, Place: part.Table, State: consoleapi.Mendable,
		Detail: "parts of the table are detached, so no query counts their rows",
	}
	rebuilt := warehouse.IsDerived(part.Table) || (part.CanBeChecked() && r.expiredBefore.IsZero() && !otherLosses)
	switch {
	case !r.period.IsAll():
		finding.Advice = "run `tallyhook audit --repair` without a period"
	case !rebuilt && r.AcceptLosses:
		finding.State = consoleapi.Accepted
	case !rebuilt:
		finding.State = consoleapi.Unmendable
		finding.Advice = fmt.Sprintf("they may hold rows that nothing else has; if one is intact, run ALTER TABLE %s.%s ATTACH PART '%s', or else %s",
			warehouse.StoreDatabase, part.Table, part.Name, lossAdvice)
	case r.Repair:
		finding.State = consoleapi.Mended
	}
	return finding
}
