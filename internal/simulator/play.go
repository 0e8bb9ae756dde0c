package simulator

import (
	"context"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"
)

const defaultConcurrency = 16

// PlayOptions say how a scenario is sent. The zero value is ready to use.
type PlayOptions struct {
	// Concurrency is the number of deliveries under way at once, those waiting
	// to retry included. The default is 16.
	Concurrency int
	// Rate paces deliveries, per second. Zero sends as fast as they are taken.
	Rate float64
	// LoseOrders is the number of production orders whose webhooks are never
	// sent. The API knows them all the same.
	LoseOrders int
	// AwaitFetches holds a change to an order back until its earlier receipt
	// has been asked for, so that a receiver that lags still sees both amounts.
	// It is the most time spent waiting in the whole play.
	AwaitFetches time.Duration
}

// Delivery is one sending of a webhook, with its retries.
type Delivery struct {
	Webhook Webhook
	// Duplicate is set if the same event is earlier in the sending order.
	Duplicate bool
	Outcome
}

// Result is what a play sent and what must come of it.
type Result struct {
	// Deliveries are in the order in which they began.
	Deliveries []Delivery
	// Acknowledged and Duplicates count Deliveries.
	Acknowledged int
	Duplicates   int
	// Unacknowledged counts the events of which no delivery was acknowledged.
	Unacknowledged int
	LostOrders     []Order
	// Expected leaves out LostOrders; Scenario.Totals has them. It holds if the
	// play ran to its end and Unacknowledged is 0.
	Expected Totals
}

// Play sends a scenario, about a tenth of it twice and a tenth of it late,
// and moves the APIs' state along: always before the webhook that announces
// it, and never backwards. If ctx ends, it returns the result so far and an error.
func (s *Simulator) Play(ctx context.Context, scenario *Scenario, sender *Sender, options PlayOptions) (Result, error) {
	result := Result{LostOrders: scenario.ordersToLose(options.LoseOrders)}
	lost := map[resource]bool{}
	for _, order := range result.LostOrders {
		lost[resource{KindReceipt, order.ID}] = true
	}
	result.Expected = scenario.totalsWithout(lost)

	p := player{simulator: s, scenario: scenario, sender: sender, options: options, patience: options.AwaitFetches}
	err := p.play(ctx, scenario.schedule(lost))
	result.Deliveries = p.deliveries
	result.count()
	if err != nil {
		return result, fmt.Errorf("play scenario: %w", err)
	}
	return result, nil
}

func (r *Result) count() {
	acknowledged := map[string]bool{}
	for _, delivery := range r.Deliveries {
		id := delivery.Webhook.EventID
		acknowledged[id] = acknowledged[id] || delivery.Acknowledged
		if delivery.Acknowledged {
			r.Acknowledged++
		}
		if delivery.Duplicate {
			r.Duplicates++
		}
	}
	for _, ok := range acknowledged {
		if !ok {
			r.Unacknowledged++
		}
	}
}

type player struct {
	simulator  *Simulator
	scenario   *Scenario
	sender     *Sender
	options    PlayOptions
	patience   time.Duration // what is left of AwaitFetches
	deliveries []Delivery
}

func (p *player) play(ctx context.Context, slots []slot) error {
	// The full capacity keeps the workers' pointers into it valid.
	p.deliveries = make([]Delivery, 0, len(slots))
	var workers errgroup.Group
	workers.SetLimit(p.concurrency())
	pace := p.pace()
	sent := make([]bool, len(p.scenario.steps))
	announced := map[resource]bool{}
	for _, slot := range slots {
		step := p.scenario.steps[slot.step]
		if slot.sends {
			_ = sleep(ctx, pace.Reserve().Delay())
		}
		if step.resource.kind == KindReceipt && announced[step.resource] && !sent[slot.step] {
			p.awaitFetch(ctx, step.resource)
		}
		if ctx.Err() != nil {
			break
		}
		p.simulator.advance(step, slot.step)
		if !slot.sends {
			continue
		}
		p.deliveries = append(p.deliveries, Delivery{Webhook: step.change.webhook(p.simulator), Duplicate: sent[slot.step]})
		delivery := &p.deliveries[len(p.deliveries)-1]
		sent[slot.step], announced[step.resource] = true, true
		workers.Go(func() error {
			delivery.Outcome = p.sender.Deliver(ctx, delivery.Webhook)
			return nil
		})
	}
	_ = workers.Wait()
	return ctx.Err()
}

func (p *player) concurrency() int {
	if p.options.Concurrency <= 0 {
		return defaultConcurrency
	}
	return p.options.Concurrency
}

func (p *player) pace() *rate.Limiter {
	if p.options.Rate <= 0 {
		return rate.NewLimiter(rate.Inf, 0)
	}
	// A burst of 20 ms makes up for timers that fire late.
	return rate.NewLimiter(rate.Limit(p.options.Rate), 1+int(p.options.Rate/50))
}

func (p *player) awaitFetch(ctx context.Context, order resource) {
	for p.patience > 0 && ctx.Err() == nil && p.simulator.FetchesOf(order.kind, order.id) == 0 {
		began := time.Now()
		_ = sleep(ctx, 2*time.Millisecond)
		p.patience -= time.Since(began)
	}
}

// scenarioProgress remembers the last step put for each resource. It belongs
// to the Simulator so that playing a scenario again rewinds nothing.
type scenarioProgress struct {
	mu      sync.Mutex
	reached map[resource]int
}

// advance puts the step's state, unless the resource is already past it.
func (s *Simulator) advance(step step, index int) {
	s.progress.mu.Lock()
	defer s.progress.mu.Unlock()
	if reached, ok := s.progress.reached[step.resource]; ok && reached >= index {
		return
	}
	s.progress.reached[step.resource] = index
	step.change.put(s)
}
