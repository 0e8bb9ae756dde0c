package console

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/ingestreport"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

const tallyTimeLimit = 30 * time.Second

func (s *server) status(c *gin.Context) {
	var state pipelineState
	var reportsErr error
	var running sync.WaitGroup
	running.Go(func() { state.queues, state.natsErr = s.queues(c.Request.Context()) })
	running.Go(func() { state.reports, reportsErr = ingestreport.Read(c.Request.Context(), s.Broker, s.LocalIngest) })
	running.Go(func() { state.trouble = s.Trouble.Current(c.Request.Context()) })
	state.tallies, state.clickHouseErr = s.tally(c.Request.Context())
	running.Wait()
	state.natsErr = cmp.Or(state.natsErr, reportsErr)
	c.JSON(http.StatusOK, state.status(time.Now()))
}

// queues includes the providers' outboxes, where events wait for the enricher before they reach the inbox.
func (s *server) queues(ctx context.Context) (broker.Statistics, error) {
	statistics, err := s.Broker.Statistics(ctx)
	if err != nil {
		return broker.Statistics{}, err
	}
	for _, outbox := range s.Providers.Outboxes {
		backlog, err := s.Broker.ConsumerBacklog(ctx, outbox.Stream, outbox.Consumer, outbox.Source)
		if err != nil {
			return broker.Statistics{}, err
		}
		statistics.Backlogs = append(statistics.Backlogs, backlog)
	}
	return statistics, nil
}

func (s *server) tally(ctx context.Context) (warehouse.Tallies, error) {
	if _, err := s.reachClickHouse(ctx); err != nil {
		return warehouse.Tallies{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, tallyTimeLimit)
	defer cancel()
	return s.Warehouse.Tally(ctx)
}

// pipelineState is what each server said. One that failed leaves its part empty.
type pipelineState struct {
	queues                 broker.Statistics
	tallies                warehouse.Tallies
	reports                []ingestreport.Report
	trouble                []consoleapi.Trouble
	natsErr, clickHouseErr error
}

func (p pipelineState) status(now time.Time) consoleapi.Status {
	status := consoleapi.Status{
		CheckedAt: now.UTC().Truncate(time.Millisecond),
		Sources:   []consoleapi.SourceStatus{}, Streams: []consoleapi.StreamStatus{}, Errors: []string{},
		RefusedCalls: ingestreport.Refusals(p.reports, now), Trouble: p.trouble,
	}
	for _, tally := range talliesOfAllSources(p.tallies, p.queues) {
		status.Sources = append(status.Sources, p.sourceStatus(tally, now))
	}
	for _, fill := range p.queues.Fills {
		status.Streams = append(status.Streams, consoleapi.StreamStatus(fill))
	}
	if p.clickHouseErr == nil {
		status.ReceiptsWithoutAmount = new(uint64)
		for _, receipts := range p.tallies.Receipts {
			*status.ReceiptsWithoutAmount += receipts.WithoutAmount
		}
	}
	for _, err := range []error{p.natsErr, p.clickHouseErr} {
		if err != nil {
			status.Errors = append(status.Errors, err.Error())
		}
	}
	return status
}

func (p pipelineState) sourceStatus(tally warehouse.DeliveryTally, now time.Time) consoleapi.SourceStatus {
	source := consoleapi.SourceStatus{Source: tally.Source}
	if p.clickHouseErr == nil {
		source.Stored, source.Pending, source.Ignored, source.Dead = &tally.Stored, &tally.Pending, &tally.Ignored, &tally.Dead
	}
	if !tally.LastEventAt.IsZero() {
		source.LastEventAt = &tally.LastEventAt
	}
	var batches uint64
	wait := pendingWait(tally, now)
	for _, backlog := range p.queues.Backlogs {
		if string(backlog.Source) == tally.Source {
			batches, wait = batches+backlog.Batches, max(wait, backlogWait(backlog, now))
		}
	}
	if p.natsErr == nil {
		source.BacklogBatches = &batches
	}
	// While NATS is down, queued batches cannot be seen, so a wait of zero is reported as unknown.
	if p.natsErr == nil || wait > 0 {
		source.OldestWaitSeconds = new(int64(wait.Seconds()))
	}
	return source
}

// talliesOfAllSources adds an empty tally for each source that only the broker knows, and sorts them.
func talliesOfAllSources(tallies warehouse.Tallies, queues broker.Statistics) []warehouse.DeliveryTally {
	bySource := map[string]warehouse.DeliveryTally{}
	for _, backlog := range queues.Backlogs {
		bySource[string(backlog.Source)] = warehouse.DeliveryTally{Source: string(backlog.Source)}
	}
	for _, tally := range tallies.Deliveries {
		bySource[tally.Source] = tally
	}
	var sorted []warehouse.DeliveryTally
	for _, source := range slices.Sorted(maps.Keys(bySource)) {
		sorted = append(sorted, bySource[source])
	}
	return sorted
}

func pendingWait(tally warehouse.DeliveryTally, now time.Time) time.Duration {
	if tally.OldestPendingAt == nil {
		return 0
	}
	return max(now.Sub(*tally.OldestPendingAt), 0)
}

func backlogWait(backlog broker.Backlog, now time.Time) time.Duration {
	if backlog.Batches == 0 {
		return 0
	}
	return max(now.Sub(backlog.Oldest), 0)
}
