package simulator_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tallyhook/tallyhook/internal/simulator"
)

var end = time.Date(2026, time.October, 1, 12, 0, 0, 0, time.UTC)

func webhookCount(totals simulator.Totals) (count int) {
	for _, events := range totals.Events {
		count += events
	}
	return count
}

func TestDefaultScenarioIsVaried(t *testing.T) {
	scenario := simulator.NewScenario(simulator.ScenarioOptions{Seed: 1, End: end})
	totals := scenario.Totals()
	assert.InDelta(t, 6000, webhookCount(totals), 400)
	assert.Positive(t, totals.FailedRecipients)

	weekdays, currencies := map[time.Weekday]int{}, map[string]bool{}
	for _, order := range scenario.Orders {
		weekdays[order.RequestedAt.Weekday()]++
		currencies[order.Currency] = true
		require.InDelta(t, 1500, len(order.Receipt()), 500)
	}
	assert.Greater(t, weekdays[time.Tuesday], 2*weekdays[time.Sunday])
	assert.Len(t, currencies, 6)

	stages := map[simulator.ProgramStatus]int{}
	for _, program := range scenario.Programs {
		stages[program.Status]++
	}
	assert.Equal(t, map[simulator.ProgramStatus]int{"UPCOMING": 2, "ACTIVE": 5, "COMPLETE": 3, "CANCELED": 2}, stages)
}

func TestSizeScalesTheTraffic(t *testing.T) {
	scenario := simulator.NewScenario(simulator.ScenarioOptions{End: end, Size: 4})
	assert.InDelta(t, 24_000, webhookCount(scenario.Totals()), 1500)
}

func TestEveryScenarioIsConsistent(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		scenario := simulator.NewScenario(simulator.ScenarioOptions{
			Seed: rapid.Uint64().Draw(t, "seed"),
			End:  end.Add(time.Duration(rapid.IntRange(0, 200).Draw(t, "hours")) * time.Hour),
			Days: rapid.IntRange(1, 120).Draw(t, "days"),
			Size: rapid.Float64Range(0.001, 0.05).Draw(t, "size"),
		})
		for _, order := range scenario.Orders {
			require.True(t, order.Total().IsPositive())
			previous := scenario.Start
			for _, transaction := range order.Transactions {
				require.WithinRange(t, transaction.Time, previous, scenario.End)
				require.False(t, transaction.Amount.IsZero())
				previous = transaction.Time
			}
		}
		for _, program := range scenario.Programs {
			require.WithinRange(t, program.CreatedAt, scenario.Start, scenario.End)
			require.True(t, program.Usage.LessThanOrEqual(program.Exposure))
			require.LessOrEqual(t, program.Trips, program.Claims*program.MaxTripsPerPeriod)
			if program.Status == simulator.ProgramUpcoming {
				require.Zero(t, program.Trips)
			}
		}
		statuses := map[simulator.PaymentStatus]bool{}
		for _, payment := range scenario.Payments {
			require.Positive(t, payment.Amount)
			statuses[payment.Status] = true
		}
		require.Len(t, statuses, 9, "all but pending and processing")
	})
}
