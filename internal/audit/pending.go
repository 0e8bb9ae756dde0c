package audit

import (
	"context"
	"slices"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// checkPending finds events that ClickHouse has as pending, and that nothing in NATS will ever finish.
func (r *run) checkPending(ctx context.Context) error {
	period := r.period
	if period.Since.Before(r.expiredBefore) {
		period.Since = r.expiredBefore
	}
	stranded, err := r.Warehouse.PendingDeliveries(ctx, period)
	if err == nil && len(stranded) > 0 && !r.AfterRestore {
		stranded, err = r.keepStranded(ctx, stranded, period)
	}
	if err != nil || len(stranded) == 0 {
		return err
	}
	finding := consoleapi.Finding{
		Kind: consoleapi.FindingStranded, Place: warehouse.DeliveriesTable, Count: uint64(len(stranded)), State: consoleapi.Mendable,
		Detail: "pending events wait in no queue, so their facts would never be fetched",
	}
	for _, event := range stranded {
		finding.AddExample(event.EventKey)
	}
	if r.Repair {
		r.progress(consoleapi.Step{Name: "queueing pending events again"})
		finding.State = consoleapi.Mended
		if err := r.requeue(ctx, stranded); err != nil {
			return err
		}
	}
	if !r.AfterRestore {
		r.report.Findings = append(r.report.Findings, finding)
	}
	return nil
}

// keepStranded judges only the sources that have nothing queued. What was pending
// before that was seen must be pending, and untouched, after it.
func (r *run) keepStranded(ctx context.Context, pending []warehouse.PayloadKey, period warehouse.Period) ([]warehouse.PayloadKey, error) {
	before, queued := map[warehouse.PayloadKey]bool{}, map[string]bool{}
	for _, event := range pending {
		if _, asked := queued[event.Source]; !asked {
			var err error
			if queued[event.Source], err = r.Broker.HasQueued(ctx, events.Source(event.Source)); err != nil {
				return nil, err
			}
		}
		before[event] = !queued[event.Source]
	}
	after, err := r.Warehouse.PendingDeliveries(ctx, period)
	return slices.DeleteFunc(after, func(event warehouse.PayloadKey) bool { return !before[event] }), err
}

func (r *run) requeue(ctx context.Context, pending []warehouse.PayloadKey) error {
	return r.Warehouse.ScanPendingPayloads(ctx, pending, func(ctx context.Context, stored []warehouse.StoredEvent) error {
		// A small number at a time, as the inbox gives a write only seconds.
		const writeSize = 200
		inbox := r.Broker.Inbox(nil)
		bySource := map[events.Source][]*events.Envelope{}
		for i := range stored {
			event := &stored[i]
			event.KeepKey(event.EventKey)
			bySource[event.Source] = append(bySource[event.Source], &event.Envelope)
		}
		for source, envelopes := range bySource {
			for envelopes := range slices.Chunk(envelopes, writeSize) {
				if err := r.Broker.Retry(ctx, func(ctx context.Context) error { return inbox.Writer(source).Write(ctx, envelopes...) }); err != nil {
					return err
				}
			}
		}
		return nil
	})
}
