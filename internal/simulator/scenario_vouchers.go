package simulator

import (
	"fmt"
	"slices"
	"time"

	"github.com/shopspring/decimal"
)

// campaign is the plan of one voucher program.
type campaign struct {
	name            string
	company, office int
	voucherType     string
	scheme          string
	// Times are fractions of the scenario; those over 1 lie in its future.
	// A canceled of 0 means never.
	starts, ends, canceled float64
	guests, tripsEach      int
	capUSD, deductibleUSD  float64
	percentage             int
}

var campaigns = []campaign{
	{"Customer summit rides", 0, 0, rideVoucher, multiCode, 0.06, 0.25, 0, 110, 2, 40, 0, 100},
	{"Interview travel", 0, 1, rideVoucher, multiCode, 0.08, 1.9, 0, 90, 2, 50, 0, 100},
	{"Webinar lunch", 0, 2, eatsVoucher, singleCode, 0.3, 0.42, 0, 80, 1, 20, 0, 100},
	{"Trade fair shuttle", 0, 4, rideVoucher, multiCode, 0.7, 1.03, 0, 60, 3, 30, 0, 100},
	{"Product launch evening", 0, 0, genericVoucher, multiCode, 1.12, 1.2, 0, 70, 2, 35, 0, 100},
	{"Night shift ride home", 1, 0, rideVoucher, multiCode, 0.1, 1.5, 0, 70, 5, 25, 3, 100},
	{"Rail strike cover", 1, 1, rideVoucher, singleCode, 0.45, 0.9, 0.58, 60, 4, 20, 0, 50},
	{"Depot opening", 1, 3, genericVoucher, multiCode, 0.55, 0.75, 0, 40, 2, 30, 0, 100},
	{"Driver appreciation meals", 1, 2, eatsVoucher, multiCode, 0.78, 1.06, 0, 70, 2, 18, 0, 100},
	{"Film crew transport", 2, 0, rideVoucher, multiCode, 0.35, 1.3, 0, 60, 4, 30, 0, 80},
	{"Premiere guests", 2, 1, rideVoucher, multiCode, 0.62, 0.95, 0.7, 40, 2, 60, 0, 100},
	{"Studio open day", 2, 0, eatsVoucher, singleCode, 1.25, 1.3, 0, 50, 1, 15, 0, 100},
}

const maxGuestsPerDistribution = 1000

type programChange VoucherEvent

func (c *programChange) put(s *Simulator)             { s.PutProgram(c.Program) }
func (c *programChange) webhook(s *Simulator) Webhook { return s.VoucherWebhook(VoucherEvent(*c)) }

func (g *generator) addPrograms(companies []company) {
	for _, plan := range campaigns {
		owner := companies[plan.company]
		where := owner.offices[plan.office]
		guests := g.scaled(plan.guests, 4)
		program := g.newProgram(plan, owner.ID, where, guests)
		events := g.programEvents(plan, program, guests)
		slices.SortStableFunc(events, func(a, b VoucherEvent) int { return a.Time.Compare(b.Time) })
		for _, event := range events {
			if event.Time.After(g.scenario.End) {
				break
			}
			program = g.afterEvent(program, event, where)
			event.Program, event.ID = program, g.uuid()
			g.addStep(event.Time, KindVoucher, program.ID, new(programChange(event)))
			if event.Type == VoucherCompleted {
				break
			}
		}
		g.scenario.Programs = append(g.scenario.Programs, program)
	}
}

func (g *generator) newProgram(plan campaign, organizationID string, where city, guests int) Program {
	maxPerTrip := where.money(plan.capUSD).Ceil()
	return Program{
		ID:                g.uuid(),
		Environment:       Production,
		OrganizationID:    organizationID,
		Name:              plan.name,
		Description:       "Simulated program in " + where.name,
		Status:            ProgramUpcoming,
		VoucherType:       plan.voucherType,
		CodeScheme:        plan.scheme,
		CreatedAt:         g.at(min(plan.starts, 1) - g.between(0.03, 0.05)),
		StartsAt:          g.at(plan.starts),
		EndsAt:            g.at(plan.ends),
		Timezone:          where.zone.String(),
		Currency:          where.currency,
		Exposure:          maxPerTrip.Mul(decimal.NewFromInt(int64(guests * plan.tripsEach))),
		MaxPerTrip:        maxPerTrip,
		Deductible:        where.money(plan.deductibleUSD).Ceil(),
		Percentage:        plan.percentage,
		MaxTripsPerPeriod: plan.tripsEach,
		RecurrencePeriod:  "SINGLE",
	}
}

// programEvents lists, in no order, all that would happen to a program if
// neither it nor the scenario ended early.
func (g *generator) programEvents(plan campaign, program Program, guests int) []VoucherEvent {
	closes := program.EndsAt
	if plan.canceled > 0 {
		closes = g.at(plan.canceled)
	}
	events := []VoucherEvent{
		{Type: VoucherCreated, Time: program.CreatedAt},
		{Type: VoucherUpdated, Time: g.timeBetween(program.CreatedAt, program.StartsAt)},
		{Type: VoucherActivated, Time: program.StartsAt},
		{Type: VoucherCompleted, Time: closes},
	}
	// A program that runs on hands out its codes in the part that the scenario sees.
	horizon := g.at(min(plan.ends, 1.1))
	sentAt := g.timeBetween(program.CreatedAt, g.at(min(plan.starts, 1)))
	for batch := range slices.Chunk(g.guests(guests, plan.scheme), min(guests/4+1, maxGuestsPerDistribution)) {
		events = append(events, VoucherEvent{Type: VoucherCodeDistributed, Time: sentAt, Recipients: batch})
		for _, guest := range batch {
			if !guest.Failed && g.chance(0.82) {
				events = append(events, g.useCode(guest.Code, program, sentAt, horizon)...)
			}
		}
		sentAt = g.timeBetween(program.CreatedAt, g.timeBetween(program.CreatedAt, horizon))
	}
	return events
}

func (g *generator) guests(n int, scheme string) []Recipient {
	guests := make([]Recipient, n)
	var code Code
	for i := range guests {
		if i == 0 || scheme == multiCode {
			code = Code{g.uuid(), fmt.Sprintf("SIM%010X", g.Uint64()>>24)}
		}
		guests[i] = numberedGuest(i+1, code)
		// One in every program, so that the smallest scenario has some.
		guests[i].Failed = g.chance(0.04) || i == 1
	}
	return guests
}

// useCode is one guest's claim and trips.
func (g *generator) useCode(code Code, program Program, sentAt, horizon time.Time) []VoucherEvent {
	claimedAt := g.timeBetween(sentAt, sentAt.Add(horizon.Sub(sentAt)/4))
	events := []VoucherEvent{{Type: VoucherCodeClaimed, Time: claimedAt, Code: code}}
	usableAt := slices.MaxFunc([]time.Time{claimedAt, program.StartsAt}, time.Time.Compare)
	for range program.MaxTripsPerPeriod {
		if usableAt.Before(horizon) && g.chance(0.65) {
			events = append(events, VoucherEvent{Type: VoucherCodeRedeemed, Time: g.timeBetween(usableAt, horizon), Code: code})
		}
	}
	return events
}

// afterEvent returns the program as the event leaves it.
func (g *generator) afterEvent(program Program, event VoucherEvent, where city) Program {
	switch event.Type {
	case VoucherUpdated:
		program.Description += ", approved by finance"
	case VoucherActivated:
		program.Status = ProgramActive
	case VoucherCodeClaimed:
		program.Claims++
	case VoucherCodeRedeemed:
		program.Trips++
		program.Usage = program.Usage.Add(program.covers(g.price(24, where)))
	case VoucherCompleted:
		program.Status = ProgramComplete
		if event.Time.Before(program.EndsAt) {
			program.Status = ProgramCanceled
		}
	}
	return program
}
