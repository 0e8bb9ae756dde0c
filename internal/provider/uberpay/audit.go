package uberpay

import (
	"cmp"
	"context"
	"errors"
	"hash/maphash"
	"slices"
	"time"

	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay/ledger"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// refundBooks is the refund ledger beside what ClickHouse has of it. It implements provider.Ledger.
type refundBooks struct {
	Ledger *ledger.Ledger
	Broker *broker.Broker
	copy   ledgerCopy
}

// auditedRefunds is the source of refunds with its ledger. It implements provider.LedgerSource.
type auditedRefunds struct {
	Refunds
	books refundBooks
}

func (r auditedRefunds) Books() provider.Ledger { return r.books }

// mismatch is one refund as each side has it. A side that lacks it has the zero value.
type mismatch struct{ inLedger, inView ledger.Standing }

// Empty implements provider.Ledger.
func (b refundBooks) Empty(ctx context.Context) (bool, error) {
	fill, err := b.Broker.Fill(ctx, ledger.Stream)
	return fill.Batches == 0, err
}

// Audit implements provider.Ledger.
func (b refundBooks) Audit(ctx context.Context, repair bool) ([]consoleapi.Finding, error) {
	suspects, lostAmounts, err := b.findSuspects(ctx)
	if err != nil {
		return nil, err
	}
	ledgerBehind, viewBehind, err := b.confirm(ctx, suspects)
	if err != nil {
		return nil, err
	}
	findings := slices.DeleteFunc([]consoleapi.Finding{
		describeMismatches("refunds", "accepted refunds are missing from the view refunds, or are behind the ledger there", viewBehind, false),
		describeMismatches("ledger", "refunds in the view are missing from the ledger, or are in an earlier state there", ledgerBehind, true),
		describeLostAmounts(lostAmounts),
	}, func(finding consoleapi.Finding) bool { return finding.Count == 0 })
	if !repair || len(findings) == 0 {
		return findings, nil
	}
	if err := errors.Join(b.mendLedger(ctx, ledgerBehind, lostAmounts), b.mendView(ctx, viewBehind)); err != nil {
		return nil, err
	}
	for i := range findings {
		findings[i].State = consoleapi.Mended
	}
	return findings, nil
}

// findSuspects keeps only a hash of each refund, so that a ledger of millions fits in memory. It also brings the copy of the registered amounts up to date.
func (b refundBooks) findSuspects(ctx context.Context) (ids []string, lostAmounts []ledger.Account, _ error) {
	seed := maphash.MakeSeed()
	matched := map[uint64]bool{}
	err := b.copy.scanRefunds(ctx, nil, func(standing ledger.Standing) { matched[maphash.Comparable(seed, standing)] = false })
	if err != nil {
		return nil, nil, err
	}
	amounts, err := b.copy.beginAmountCheck(ctx)
	if err != nil {
		return nil, nil, err
	}
	unmatched := len(matched)
	err = ledger.Scan(ctx, b.Broker, func(account ledger.Account) error {
		for _, standing := range account.Refunds {
			hash := maphash.Comparable(seed, standing)
			if seen, inView := matched[hash]; !inView {
				ids = append(ids, standing.ID)
			} else if !seen {
				matched[hash] = true
				unmatched--
			}
		}
		return amounts.see(ctx, account)
	})
	if err == nil && unmatched > 0 {
		err = b.copy.scanRefunds(ctx, nil, func(standing ledger.Standing) {
			if !matched[maphash.Comparable(seed, standing)] {
				ids = append(ids, standing.ID)
			}
		})
	}
	if err != nil {
		return nil, nil, err
	}
	lostAmounts, err = amounts.finish(ctx, b.Ledger)
	slices.Sort(ids)
	return slices.Compact(ids), lostAmounts, err
}

// confirm reads each side after the one that it may be behind, so that a change in between is no finding.
func (b refundBooks) confirm(ctx context.Context, ids []string) (ledgerBehind, viewBehind []mismatch, _ error) {
	for ids := range slices.Chunk(ids, idsInQuery) {
		inView, err := b.copy.standings(ctx, ids)
		if err != nil {
			return nil, nil, err
		}
		for _, id := range ids {
			inLedger, unsent, err := b.Ledger.Standing(ctx, id)
			if err == nil && unsent {
				unsent, err = b.relayHasWork(ctx)
			}
			switch found := (mismatch{inLedger: inLedger, inView: inView[id]}); {
			case err != nil:
				return nil, nil, err
			case found.inView.Progress() > found.inLedger.Progress():
				ledgerBehind = append(ledgerBehind, found)
			case found.inView != found.inLedger && !unsent:
				viewBehind = append(viewBehind, found)
			}
		}
	}
	viewBehind, err := b.stillBehind(ctx, viewBehind)
	if errors.Is(err, broker.ErrStalled) {
		return ledgerBehind, nil, nil // The refunds may be among the waiting events, which are a trouble of their own.
	}
	return ledgerBehind, viewBehind, err
}

// relayHasWork tells a marked refund that waits for its turn from one that the relay has passed over.
func (b refundBooks) relayHasWork(ctx context.Context) (bool, error) {
	backlog, err := b.Broker.ConsumerBacklog(ctx, ledger.Stream, ledger.RelayConsumer, events.SourceRefund)
	return backlog.Batches > 0, err
}

// stillBehind lets what is on its way reach the view, and returns the refunds that did not.
func (b refundBooks) stillBehind(ctx context.Context, behind []mismatch) (still []mismatch, _ error) {
	if len(behind) == 0 {
		return nil, nil
	}
	// The ledger knows the answer to a callback a moment before its record is stored.
	const recordDelay = time.Second
	if err := pause.For(ctx, recordDelay); err != nil {
		return nil, err
	}
	for _, queue := range [][2]string{
		{events.InboxStream, events.SourceRefund.InboxSubject()},
		{events.InboxStream, events.SourceRefundCallback.InboxSubject()},
		{events.FactsStream, events.AllSources.FactsSubject()},
	} {
		if err := b.Broker.AwaitWorkedOff(ctx, queue[0], queue[1]); err != nil {
			return nil, err
		}
	}
	for behind := range slices.Chunk(behind, idsInQuery) {
		inView, err := b.copy.standings(ctx, idsOf(behind))
		if err != nil {
			return nil, err
		}
		for _, each := range behind {
			if each.inView = inView[each.inLedger.ID]; each.inView != each.inLedger && each.inView.Progress() <= each.inLedger.Progress() {
				still = append(still, each)
			}
		}
	}
	return still, nil
}

func idsOf(mismatches []mismatch) (ids []string) {
	for _, each := range mismatches {
		ids = append(ids, cmp.Or(each.inLedger.ID, each.inView.ID))
	}
	return ids
}

func (b refundBooks) mendLedger(ctx context.Context, behind []mismatch, lostAmounts []ledger.Account) error {
	for _, account := range lostAmounts {
		if err := b.Ledger.RestoreRegistration(ctx, account); err != nil {
			return err
		}
	}
	for behind := range slices.Chunk(behind, idsInQuery) {
		refunds, err := b.copy.refunds(ctx, idsOf(behind))
		if err != nil {
			return err
		}
		for _, refund := range refunds {
			if err := b.Ledger.Restore(ctx, refund); err != nil {
				return err
			}
		}
	}
	return nil
}

func (b refundBooks) mendView(ctx context.Context, behind []mismatch) error {
	for _, each := range behind {
		if err := b.Ledger.Republish(ctx, each.inLedger.ID); err != nil {
			return err
		}
	}
	for attempts := 0; len(behind) > 0; attempts++ {
		still, err := b.stillBehind(ctx, behind)
		if err != nil {
			return err
		}
		const patience = 30
		if len(still) < len(behind) {
			attempts = 0
		} else if attempts == patience {
			return errors.New("refunds were sent from the ledger again, but have not reached the view; see `tallyhook status`")
		}
		behind = still
	}
	return nil
}

// describeMismatches takes the amounts that are due from the side that is ahead.
func describeMismatches(place, detail string, mismatches []mismatch, viewIsAhead bool) consoleapi.Finding {
	finding := consoleapi.Finding{Kind: consoleapi.FindingDifferent, Place: place, Detail: detail, State: consoleapi.Mendable}
	for _, each := range mismatches {
		due, stored := each.inLedger, each.inView
		if viewIsAhead {
			due, stored = stored, due
		}
		if stored.ID == "" {
			finding.Kind = consoleapi.FindingMissing
		}
		finding.Count++
		finding.AddExample(due.ID)
		finding.AddAmounts(due.Currency, due.Amount.Decimal(), decimal.Zero)
		finding.AddAmounts(stored.Currency, decimal.Zero, stored.Amount.Decimal())
	}
	return finding
}

func describeLostAmounts(accounts []ledger.Account) consoleapi.Finding {
	finding := consoleapi.Finding{
		Kind: consoleapi.FindingMissing, Place: "ledger", Count: uint64(len(accounts)), State: consoleapi.Mendable,
		Detail: "payments have lost their registered amount, which limits their refunds",
	}
	for _, account := range accounts {
		finding.AddExample(account.Reference)
		finding.AddAmounts(account.Registered.Currency, account.Registered.Amount.Decimal(), decimal.Zero)
	}
	return finding
}
