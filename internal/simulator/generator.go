package simulator

import (
	"crypto/sha256"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"
)

const day = 24 * time.Hour

// generator draws a scenario from its seed.
type generator struct {
	*rand.Rand
	ids      *rand.ChaCha8
	options  ScenarioOptions
	scenario *Scenario
}

func newGenerator(options ScenarioOptions) *generator {
	// Scenarios that differ in any of these share no id, so one Tallyhook can
	// receive several without one's orders overwriting another's.
	identity := fmt.Appendf(nil, "%d %d %d %g", options.Seed, options.End.Unix(), options.Days, options.Size)
	return &generator{
		ids:      rand.NewChaCha8(sha256.Sum256(identity)),
		options:  options,
		scenario: &Scenario{Start: options.End.AddDate(0, 0, -options.Days), End: options.End, seed: options.Seed},
	}
}

// begin gives a part of the scenario its own random source. The source depends neither on End nor on
// how many numbers an earlier part drew, so a seed gives nearly the same scenario on any day.
func (g *generator) begin(part string) {
	g.Rand = rand.New(rand.NewChaCha8(sha256.Sum256(fmt.Appendf(nil, "%d %s", g.options.Seed, part))))
}

func (g *generator) addStep(at time.Time, kind Kind, id string, change change) {
	g.scenario.steps = append(g.scenario.steps, step{at, resource{kind, id}, change})
}

// scaled fits a count that suits 90 days at size 1 to this scenario.
func (g *generator) scaled(count, atLeast int) int {
	return max(atLeast, int(float64(count)*g.options.Size*float64(g.options.Days)/90))
}

func (g *generator) uuid() string { return uuid.Must(uuid.NewRandomFromReader(g.ids)).String() }

func (g *generator) chance(probability float64) bool { return g.Float64() < probability }

func (g *generator) between(low, high float64) float64 { return low + g.Float64()*(high-low) }

func pick[T any](g *generator, choices []T) T { return choices[g.IntN(len(choices))] }

// pickSkewed favours the start of the list, as real rankings do.
func pickSkewed[T any](g *generator, choices []T) T {
	return choices[int(math.Pow(g.Float64(), 1.8)*float64(len(choices)))]
}

// price draws an amount near typicalUSD, with a long tail upwards, in the
// city's currency.
func (g *generator) price(typicalUSD float64, in city) decimal.Decimal {
	return in.money(typicalUSD * math.Exp(0.4*g.NormFloat64()))
}

// at is the time a fraction of the way through the scenario.
func (g *generator) at(fraction float64) time.Time {
	span := g.scenario.End.Sub(g.scenario.Start)
	return g.scenario.Start.Add(time.Duration(fraction * float64(span))).Truncate(time.Second)
}

func (g *generator) timeBetween(from, to time.Time) time.Time {
	return from.Add(time.Duration(g.Float64() * float64(to.Sub(from))).Truncate(time.Millisecond))
}

// later is a time between soonest and latest after t, brought forward if the
// scenario ends before then.
func (g *generator) later(t time.Time, soonest, latest time.Duration) time.Time {
	if next := g.timeBetween(t.Add(soonest), t.Add(latest)); next.Before(g.scenario.End) {
		return next
	}
	return g.timeBetween(t, g.scenario.End)
}

// activityProfile says how busy each local hour is, from 0 to 9.
type activityProfile struct {
	hours   [24]float64
	weekend float64 // as a share of a weekday
}

var (
	rideRhythm = activityProfile{[24]float64{1, .4, .2, .2, .6, 2, 4, 7, 9, 7, 4, 4, 4, 4, 4, 5, 6, 8, 9, 6, 4, 4, 3, 2}, 0.22}
	mealRhythm = activityProfile{[24]float64{.1, 0, 0, 0, 0, 0, .2, 1, 1, 1, 2, 7, 9, 6, 2, 1, 1, 2, 5, 7, 5, 2, 1, .3}, 0.12}
	shopRhythm = activityProfile{[24]float64{2, 1, .5, .5, .5, 1, 2, 3, 5, 6, 7, 7, 7, 7, 7, 7, 7, 7, 8, 9, 9, 8, 6, 4}, 0.8}
)

// moment draws a local time by the activity profile, with business growing by a third over the
// scenario. It leaves time for the order or payment to finish before the scenario ends.
func (g *generator) moment(r activityProfile, zone *time.Location) time.Time {
	from, to := g.scenario.Start, g.scenario.End.Add(-2*time.Hour)
	for {
		t := g.timeBetween(from, to).In(zone)
		growth := 0.75 + 0.25*float64(t.Sub(from))/float64(to.Sub(from))
		weight := growth * r.hours[t.Hour()] / 9
		if t.Weekday() == time.Saturday || t.Weekday() == time.Sunday {
			weight *= r.weekend
		}
		if g.chance(weight) {
			return t
		}
	}
}
