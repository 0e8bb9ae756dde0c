package audit

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/dustin/go-humanize/english"
	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const lossAdvice = "restore a backup that has them, or run `tallyhook audit --repair --accept-losses` to go on without them"

// checkRows compares the tables with what the payloads give.
//
// The sink stores a batch's payloads and facts side by side, so for a moment either can be there alone. Each is
// therefore read before the other, with a wait for the sink in between: a snapshot of the rows comes before the
// payloads, and a row that seems to be missing is looked up again after them.
func (r *run) checkRows(ctx context.Context) error {
	r.progress(consoleapi.Step{Name: "reading the tables"})
	comparison, err := r.Warehouse.BeginComparison(ctx, r.period, r.expiredBefore)
	if err != nil {
		return err
	}
	defer comparison.Close(ctx)
	if err := r.awaitSink(ctx); err != nil {
		return err
	}
	if err := r.derive(ctx, comparison); err != nil {
		return err
	}
	r.progress(consoleapi.Step{Name: "comparing the facts"})
	behind, err := comparison.Judge(ctx)
	if err == nil && behind {
		if err = r.awaitSink(ctx); err == nil {
			_, err = comparison.Recheck(ctx)
		}
	}
	if err != nil {
		return err
	}
	discrepancies, err := comparison.Discrepancies(ctx)
	if err != nil {
		return err
	}
	if r.Repair && len(discrepancies) > 0 {
		if err := r.mendRows(ctx, comparison); err != nil {
			return err
		}
	}
	r.reportRows(discrepancies)
	return r.checkSettled(ctx)
}

// checkSettled compares the tables with the copies that the large views read.
func (r *run) checkSettled(ctx context.Context) error {
	if !r.period.IsAll() {
		return nil
	}
	r.progress(consoleapi.Step{Name: "comparing the views with the facts"})
	discrepancies, err := r.Warehouse.CompareSettled(ctx, r.Repair, r.awaitSink)
	for _, found := range discrepancies {
		finding := r.describe(found)
		finding.Detail = "the copy that the views read differs from the facts"
		r.report.Findings = append(r.report.Findings, finding)
	}
	return err
}

// awaitSink returns once the sink has stored all of every batch that it may have stored a part of.
func (r *run) awaitSink(ctx context.Context) error {
	if r.sinkHolds {
		return nil
	}
	r.progress(consoleapi.Step{Name: "waiting for the sink"})
	err := r.Broker.AwaitWorkedOff(ctx, events.FactsStream, events.AllSources.FactsSubject())
	if r.sinkHolds = errors.Is(err, broker.ErrStalled); r.sinkHolds {
		r.note("The sink is not storing the events that wait in NATS. They were not checked, and rows of a batch that it left half stored can show as findings.")
		return nil
	}
	return err
}

func (r *run) derive(ctx context.Context, comparison *warehouse.Comparison) error {
	total, err := r.Warehouse.CountPayloads(ctx, r.period)
	if err != nil {
		return err
	}
	people := r.Erased.People()
	var done atomic.Uint64
	err = r.Warehouse.ScanPayloads(ctx, r.period, func(ctx context.Context, stored []warehouse.StoredEvent) error {
		records := make([]events.Record, len(stored))
		for i, event := range stored {
			source := r.Sources[event.Source]
			// After an erasure that was interrupted, a repair must not bring the data back.
			raw, _ := provider.Erase(source, events.Payload{Body: event.Body, Resource: event.Resource}, people)
			event.Body, event.Resource = raw.Body, raw.Resource
			records[i] = provider.Derive(source, event.EventKey, &event.Envelope)
		}
		r.progress(consoleapi.Step{Name: "deriving facts from the payloads", Done: min(done.Add(uint64(len(stored))), total), Total: total})
		return comparison.Add(ctx, records)
	})
	r.report.Payloads = done.Load()
	return err
}

func (r *run) mendRows(ctx context.Context, comparison *warehouse.Comparison) error {
	r.progress(consoleapi.Step{Name: "mending the facts"})
	if err := comparison.Mend(ctx); err != nil {
		return err
	}
	if behind, err := comparison.Recheck(ctx); err != nil || behind {
		return errors.Join(errors.New("rows were inserted, but the tables do not show them"), err)
	}
	if r.AcceptLosses {
		return comparison.AcceptUnexplained(ctx)
	}
	return nil
}

func (r *run) reportRows(discrepancies []warehouse.Discrepancy) {
	var uncovered uint64
	for _, found := range discrepancies {
		if found.Verdict == warehouse.Unexplained && found.Table != warehouse.DeliveriesTable && !r.expiredBefore.IsZero() {
			uncovered += found.Rows
			continue
		}
		r.report.Findings = append(r.report.Findings, r.describe(found))
	}
	if !r.expiredBefore.IsZero() && r.Since.Before(r.expiredBefore) {
		text := "Payloads that arrived before " + r.expiredBefore.Format(time.RFC3339) + " have expired, so their facts can be neither checked nor rebuilt."
		if r.period.IsAll() {
			text += fmt.Sprintf(" That leaves out %s.", english.Plural(int(uncovered), "row", ""))
		}
		r.note(text)
	}
}

func (r *run) describe(found warehouse.Discrepancy) consoleapi.Finding {
	finding := consoleapi.Finding{Place: found.Table, Count: found.Rows, State: consoleapi.Mendable}
	if r.Repair {
		finding.State = consoleapi.Mended
	}
	switch found.Verdict {
	case warehouse.Missing:
		finding.Kind, finding.Detail = consoleapi.FindingMissing, "rows that the raw payloads give are missing"
	case warehouse.Different:
		finding.Kind, finding.Detail = consoleapi.FindingDifferent, "rows differ from what the raw payloads give"
	case warehouse.Unexplained:
		finding.Kind, finding.Detail = consoleapi.FindingNoPayload, "rows have no raw payload that gives them, so they can be neither checked nor rebuilt"
		if finding.State, finding.Advice = consoleapi.Unmendable, lossAdvice; r.AcceptLosses {
			finding.State, finding.Advice = consoleapi.Accepted, ""
		}
	}
	for _, total := range found.Due {
		finding.AddAmounts(total.Currency, total.Amount, decimal.Zero)
	}
	for _, total := range found.Stored {
		finding.AddAmounts(total.Currency, decimal.Zero, total.Amount)
	}
	for _, total := range append(found.Due, found.Stored...) {
		for _, id := range total.Examples {
			finding.AddExample(id)
		}
	}
	return finding
}
