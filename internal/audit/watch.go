package audit

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize/english"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/trouble"
)

const (
	auditCheck consoleapi.CheckName = "audit"
	partsCheck consoleapi.CheckName = "clickhouse_parts"

	// quickPayloads is how many of the newest payloads a quick audit derives facts from.
	quickPayloads = 500
	// A quick audit rests for restFactor times as long as it took, so large books are checked less often.
	quickInterval, restFactor, retryInterval = 15 * time.Minute, 100, 30 * time.Second
)

// record keeps the outcome as a check. Findings stand until an audit without a period shows that they are gone.
func (s Stores) record(ctx context.Context, report consoleapi.AuditReport, complete bool) error {
	var open []string
	for _, finding := range report.Findings {
		// These two are watched all the time, and their checks end with their cause.
		if finding.Open() && finding.Kind != consoleapi.FindingOutOfStep && finding.Kind != consoleapi.FindingDetachedPart {
			open = append(open, fmt.Sprintf("%s: %s (%d)", finding.Place, finding.Detail, finding.Count))
		}
	}
	now := time.Now().UTC().Format(time.RFC3339)
	switch {
	case len(open) > 0:
		const shown = 3
		if len(open) > shown {
			open = append(open[:shown], fmt.Sprintf("and %d more", len(open)-shown))
		}
		return trouble.Record(ctx, s.Broker, auditCheck.Failed("the books were not whole at "+now+"; "+strings.Join(open, "; "),
			"`tallyhook audit` lists the rows and amounts, and `tallyhook audit --repair` mends them"))
	case !report.Whole:
		return nil
	case complete:
		return trouble.Record(ctx, s.Broker, auditCheck.OK("a full audit found the books whole at "+now))
	}
	earlier, err := trouble.Recorded(ctx, s.Broker, auditCheck)
	if err != nil || earlier.Result == consoleapi.CheckFailed {
		return err
	}
	return trouble.Record(ctx, s.Broker, auditCheck.OK(fmt.Sprintf("the ledger and %s agreed with the views at %s", english.Plural(int(report.Payloads), "payload", ""), now)))
}

// CheckParts is cheap enough for a trouble.Monitor.
func (s Stores) CheckParts(ctx context.Context) []consoleapi.Check {
	parts, err := s.Warehouse.DetachedParts(ctx)
	if err != nil {
		return []consoleapi.Check{partsCheck.Unknown(err.Error(), "")}
	}
	if len(parts) == 0 {
		return []consoleapi.Check{partsCheck.OK("no part is detached")}
	}
	var tables []string
	for _, part := range parts {
		tables = append(tables, part.Table)
	}
	return []consoleapi.Check{partsCheck.Failed(
		fmt.Sprintf("ClickHouse has detached %s of %s, so totals may be too low", english.Plural(len(parts), "part", ""), english.WordSeries(slices.Compact(tables), "and")),
		"run `tallyhook audit --repair`")}
}

// QuickAudits returns the task that audits the ledgers and the newest payloads, at start-up and then regularly.
func (s Stores) QuickAudits(registry prometheus.Registerer, log *slog.Logger) func(context.Context) error {
	endedAt := promauto.With(registry).NewGauge(prometheus.GaugeOpts{
		Name: "tallyhook_audit_last_run_timestamp_seconds", Help: "When this console last finished a quick audit. Its findings are in tallyhook_trouble.",
	})
	return func(ctx context.Context) error {
		for rest, failures := time.Duration(0), 0; pause.For(ctx, rest) == nil; {
			took, err := s.quickAudit(ctx)
			if err == nil {
				endedAt.SetToCurrentTime()
				rest, failures = max(quickInterval, restFactor*took), 0
				continue
			}
			// The first try can come before the sink has made the tables.
			if failures++; failures > 1 && ctx.Err() == nil {
				log.Warn("the quick audit failed; it will be tried again", "error", err)
			}
			rest = pause.BackOff(failures, retryInterval, quickInterval)
		}
		return nil
	}
}

func (s Stores) quickAudit(ctx context.Context) (took time.Duration, _ error) {
	silent := func(consoleapi.Step) {}
	err := s.Exclusively(ctx, silent, func(ctx context.Context) error {
		began := time.Now()
		defer func() { took = time.Since(began) }()
		newest, err := s.Warehouse.LatestPayloads(ctx, quickPayloads)
		if err == nil {
			_, err = s.Audit(ctx, Request{AuditRequest: consoleapi.AuditRequest{Since: newest.Since}}, silent)
		}
		return err
	})
	return took, err
}
