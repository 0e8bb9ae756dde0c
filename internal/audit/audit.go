// Package audit derives the facts from the raw payloads again, compares them and the ledgers with
// what ClickHouse holds, and mends the side that is behind.
package audit

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tallyhook/tallyhook/internal/books"
	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/personal"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Stores is everything that holds the books, and the means to read it. Backups and erasure work on it too.
type Stores struct {
	Warehouse *warehouse.Warehouse
	Broker    *broker.Broker
	Books     *books.Keeper
	Erased    *personal.List
	Sources   map[events.Source]provider.Source
	Ledgers   []provider.Ledger
}

// NewStores does no I/O.
func NewStores(store *warehouse.Warehouse, nats *broker.Broker, keeper *books.Keeper, sources []provider.Source) Stores {
	s := Stores{Warehouse: store, Broker: nats, Books: keeper, Erased: personal.NewList(nats), Sources: map[events.Source]provider.Source{}}
	for _, source := range sources {
		s.Sources[source.Name()] = source
		if kept, hasLedger := source.(provider.LedgerSource); hasLedger {
			s.Ledgers = append(s.Ledgers, kept.Books())
		}
	}
	return s
}

// Progress is told often what a job is doing, and from several goroutines.
type Progress func(consoleapi.Step)

// Exclusively runs work while no other audit, backup, restore, erasure or expiry runs on any console.
func (s Stores) Exclusively(ctx context.Context, progress Progress, work func(context.Context) error) error {
	progress(consoleapi.Step{Name: "waiting for another audit, backup, restore or erasure"})
	if _, err := s.Warehouse.RequireCurrentSchema(ctx); err != nil {
		return err
	}
	turn, end, err := s.Warehouse.BeginUpkeep(ctx)
	if err != nil {
		return err
	}
	defer end()
	return warehouse.ExplainUpkeep(ctx, work(turn))
}

// Request is what one audit is to do.
type Request struct {
	consoleapi.AuditRequest
	// AfterRestore mends books that a restore has just filled, and has every pending event tried again.
	AfterRestore bool
}

// run is one audit.
type run struct {
	Stores
	Request
	progress      Progress
	period        warehouse.Period
	expiredBefore time.Time
	// sinkHolds says that waiting for the sink is in vain.
	sinkHolds bool
	report    consoleapi.AuditReport
}

// Audit checks the books, and records the outcome for `doctor`. Call it within Exclusively.
func (s Stores) Audit(ctx context.Context, request Request, progress Progress) (consoleapi.AuditReport, error) {
	r := &run{Stores: s, Request: request, progress: progress, period: warehouse.Period{Since: request.Since, Until: request.Until}}
	if err := r.check(ctx); err != nil {
		return consoleapi.AuditReport{}, err
	}
	return r.report, s.record(ctx, r.report, r.period.IsAll())
}

func (r *run) check(ctx context.Context) (err error) {
	r.report = consoleapi.AuditReport{Findings: []consoleapi.Finding{}, Notes: []string{}}
	identity, err := r.Books.Compare(ctx)
	if err != nil {
		return err
	}
	inStep := identity.Verdict == books.Match || identity.Verdict == books.New
	if !inStep && !r.AfterRestore && !slices.Contains([]books.Verdict{books.ClickHouseOlder, books.NATSOlder, books.NATSEmpty}, identity.Verdict) {
		// Mending one store from the other would mix two sets of books, or half of one.
		r.reportIdentity(identity, consoleapi.Unmendable)
		return nil
	}
	if check := r.Books.Check(ctx); identity.Verdict == books.Match && check.Result == consoleapi.CheckFailed {
		// One of several hosts holds other books, and any statement could reach it.
		r.report.Findings = append(r.report.Findings, consoleapi.Finding{
			Kind: consoleapi.FindingOutOfStep, Place: "stores", Count: 1, State: consoleapi.Unmendable,
			Detail: check.Detail, Advice: "leave in TALLYHOOK_CLICKHOUSE_URL only the hosts that hold these books, and audit again",
		})
		return nil
	}
	r.sinkHolds = identity.Verdict == books.NATSEmpty
	if r.expiredBefore, err = r.Warehouse.ExpiredBefore(ctx); err != nil {
		return err
	}
	// The facts come before the ledgers, which are mended from them.
	for _, step := range []func(context.Context) error{r.ShareErasures, r.checkRows, r.checkLedgers} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	if !inStep {
		if err := r.rejoin(ctx, identity); err != nil {
			return err
		}
	}
	if err := errors.Join(r.checkPending(ctx), r.checkDetached(ctx)); err != nil {
		return err
	}
	r.report.Whole = !consoleapi.AnyOpen(r.report.Findings)
	return nil
}

func (r *run) note(text string) {
	if !slices.Contains(r.report.Notes, text) {
		r.report.Notes = append(r.report.Notes, text)
	}
}

func (r *run) checkLedgers(ctx context.Context) error {
	r.progress(consoleapi.Step{Name: "comparing the ledger"})
	for _, ledger := range r.Ledgers {
		findings, err := ledger.Audit(ctx, r.Repair)
		if err != nil {
			return fmt.Errorf("compare the ledger: %w", err)
		}
		r.report.Findings = append(r.report.Findings, findings...)
	}
	return nil
}

func (r *run) reportIdentity(identity books.Finding, state consoleapi.FindingState) {
	finding := consoleapi.Finding{Kind: consoleapi.FindingOutOfStep, Place: "stores", Count: 1, State: state}
	if finding.Detail, finding.Advice = identity.Explain(); state != consoleapi.Unmendable {
		finding.Advice = ""
	}
	r.report.Findings = append(r.report.Findings, finding)
}

// rejoin declares the stores one pair again, once each has what the other knew.
func (r *run) rejoin(ctx context.Context, identity books.Finding) error {
	switch {
	case r.AfterRestore:
		return r.Books.Accept(ctx, "")
	case identity.Verdict == books.ClickHouseOlder:
		r.note("Webhooks and imports that reached ClickHouse after the state that it went back to are in neither store, so no audit can list them. " +
			"Import the statements of that time again, which also fetches their receipts. Polling finds changes of known payments and programs.")
	default:
		r.note("Events that were still waiting in the lost NATS are in neither store, so no audit can list them. " +
			"Compare the last refunds before the loss with Uber's records.")
	}
	if !r.Repair {
		r.reportIdentity(identity, consoleapi.Mendable)
		return nil
	}
	r.reportIdentity(identity, consoleapi.Mended)
	r.sinkHolds = false
	return r.Books.Accept(ctx, "")
}

// ShareErasures gives each store the entries of the list of erased people that only the other has.
func (s Stores) ShareErasures(ctx context.Context) error {
	listed, err := s.Erased.Entries(ctx)
	if err != nil {
		return err
	}
	copied, err := s.Warehouse.ErasureEntries(ctx)
	if err != nil {
		return err
	}
	for _, entry := range missingFrom(copied, listed) {
		if err := s.Warehouse.AddErasureEntry(ctx, personal.EntryID(entry), entry); err != nil {
			return err
		}
	}
	return errors.Join(s.Erased.Add(ctx, missingFrom(listed, copied)...), s.Erased.Refresh(ctx))
}

func missingFrom(have, wanted [][]byte) (missing [][]byte) {
	known := map[string]bool{}
	for _, entry := range have {
		known[string(entry)] = true
	}
	for _, entry := range wanted {
		if !known[string(entry)] {
			missing = append(missing, entry)
		}
	}
	return missing
}
