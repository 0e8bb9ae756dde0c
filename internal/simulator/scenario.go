package simulator

import (
	"slices"
	"time"
)

// ScenarioOptions decide a scenario: equal options give equal traffic.
type ScenarioOptions struct {
	Seed uint64
	// End is the scenario's present; nothing happens after it. Zero means now.
	End time.Time
	// Days is how far back the scenario begins. The default is 90.
	Days int
	// Size multiplies the traffic of a day. The default, 1, gives about 6,000
	// webhooks in 90 days. However small it is, every type of event occurs.
	Size float64
	// OmitDisputeOutcomes leaves every dispute open. Otherwise some are won or
	// lost, which no webhook announces: only a receiver that polls is sure to
	// see it. The webhooks are the same either way.
	OmitDisputeOutcomes bool
}

func (o ScenarioOptions) withDefaults() ScenarioOptions {
	o.End = timeOr(o.End, time.Now()).UTC().Truncate(time.Second)
	if o.Days <= 0 {
		o.Days = 90
	}
	if o.Size <= 0 {
		o.Size = 1
	}
	return o
}

// Scenario is a stretch of simulated business. Treat it as read-only.
type Scenario struct {
	Start, End    time.Time
	Organizations []Organization
	// Orders, Programs and Payments are as the APIs show them at End.
	Orders   []Order
	Programs []Program
	Payments []Payment

	seed  uint64
	steps []step // oldest first
}

// step is one change to a resource.
type step struct {
	at       time.Time
	resource resource
	change   change
}

// change is a resource's new state and the webhook that announces it.
type change interface {
	put(s *Simulator)
	webhook(s *Simulator) Webhook
}

// silent reports whether the step has no webhook.
func (s step) silent() bool {
	payment, ok := s.change.(paymentChange)
	return ok && payment.event == ""
}

// NewScenario generates a scenario.
func NewScenario(options ScenarioOptions) *Scenario {
	g := newGenerator(options.withDefaults())
	g.begin("companies")
	companies := g.addCompanies()
	g.begin("orders")
	g.addOrders(companies)
	g.begin("programs")
	g.addPrograms(companies)
	g.begin("payments")
	g.addPayments()
	slices.SortStableFunc(g.scenario.steps, func(a, b step) int { return a.at.Compare(b.at) })
	return g.scenario
}
