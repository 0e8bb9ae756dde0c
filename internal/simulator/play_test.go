package simulator_test

import (
	"context"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
)

var tiny = simulator.ScenarioOptions{Seed: 3, End: end, Size: 0.01}

func acknowledge(http.ResponseWriter, *http.Request) {}

func TestExpectedTotalsEqualARecount(t *testing.T) {
	sim := start(t, simulator.Options{})
	got := newReceiver(t, sim)
	scenario := simulator.NewScenario(simulator.ScenarioOptions{Seed: 7, End: end, Size: 0.4})
	result, err := sim.Play(t.Context(), scenario, senderTo(t, sim, got.ServeHTTP), simulator.PlayOptions{LoseOrders: 3})
	require.NoError(t, err)

	assert.Equal(t, result.Expected.Figures(), got.recount().Figures())
	assert.Zero(t, result.Unacknowledged)
	assert.Len(t, result.Deliveries, result.Acknowledged)
	assert.Len(t, got.types, 1+7+5)
	assert.Equal(t, got.duplicates, result.Duplicates)
	assert.Greater(t, got.duplicates, 100)
	assert.Positive(t, got.overtaken)
	assert.Greater(t, got.corrections(), 100)

	require.Len(t, result.LostOrders, 3)
	assert.NotEqual(t, scenario.Totals().Figures(), result.Expected.Figures())
	for _, order := range result.LostOrders {
		assert.Zero(t, sim.FetchesOf(simulator.KindReceipt, order.ID))
		assert.Equal(t, string(order.Receipt()), getReceipt(t, sim.URLs().Uber, got.tokens["production"], order).body)
	}
}

func TestSameSeedSameTraffic(t *testing.T) {
	traffic := func(options simulator.ScenarioOptions) []simulator.Delivery {
		sim := simulator.New(namedHosts)
		result, err := sim.Play(t.Context(), simulator.NewScenario(options), senderTo(t, sim, acknowledge), simulator.PlayOptions{})
		require.NoError(t, err)
		return result.Deliveries
	}
	first := traffic(tiny)
	assert.Equal(t, first, traffic(tiny))
	other := tiny
	other.Seed++
	assert.NotEqual(t, first, traffic(other))
}

func TestWithoutDisputeOutcomesEveryFinalStatusHasAWebhook(t *testing.T) {
	options := tiny
	options.OmitDisputeOutcomes = true
	totals := simulator.NewScenario(options).Totals()
	assert.Equal(t, simulator.NewScenario(tiny).Totals().Events, totals.Events)
	require.NotEmpty(t, totals.Payments)
	for group := range totals.Payments {
		assert.NotContains(t, string(group.Status), "dispute_")
	}
}

func TestPlayingAgainRewindsNothing(t *testing.T) {
	sim := start(t, simulator.Options{})
	scenario := simulator.NewScenario(tiny)
	_, err := sim.Play(t.Context(), scenario, senderTo(t, sim, acknowledge), simulator.PlayOptions{})
	require.NoError(t, err)

	got := newReceiver(t, sim)
	_, err = sim.Play(t.Context(), scenario, senderTo(t, sim, got.ServeHTTP), simulator.PlayOptions{})
	require.NoError(t, err)
	assert.Zero(t, got.corrections())
	assert.Equal(t, scenario.Totals().Figures(), got.recount().Figures())
}

func TestRefusedEventsAreReported(t *testing.T) {
	sim := simulator.New(namedHosts)
	sender := senderTo(t, sim, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/webhooks/uber" {
			w.WriteHeader(http.StatusUnauthorized)
		}
	})
	result, err := sim.Play(t.Context(), simulator.NewScenario(tiny), sender, simulator.PlayOptions{})
	require.NoError(t, err)
	assert.Equal(t, result.Expected.Events[simulator.KindPayment], result.Unacknowledged)
	for _, delivery := range result.Deliveries {
		assert.Equal(t, delivery.Webhook.Kind != simulator.KindPayment, delivery.Acknowledged)
	}
}

func TestPacingAndWaitingTakeTheirTimeAndEnd(t *testing.T) {
	for name, options := range map[string]simulator.PlayOptions{
		"rate":                  {Rate: 500},
		"a fetch that never is": {AwaitFetches: 200 * time.Millisecond},
	} {
		sim := simulator.New(namedHosts)
		began := time.Now()
		result, err := sim.Play(t.Context(), simulator.NewScenario(tiny), senderTo(t, sim, acknowledge), options)
		require.NoError(t, err)
		require.Greater(t, len(result.Deliveries), 120)
		assert.GreaterOrEqual(t, time.Since(began), 200*time.Millisecond, name)
	}
}

func TestCancelEndsAPlayThatIsWaitingToRetry(t *testing.T) {
	sim := simulator.New(namedHosts)
	ctx, cancel := context.WithCancel(t.Context())
	sender := senderTo(t, sim, func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusServiceUnavailable)
		cancel()
	})
	sender.TimeScale = 1000
	result, err := sim.Play(ctx, simulator.NewScenario(tiny), sender, simulator.PlayOptions{Concurrency: 2})
	require.ErrorIs(t, err, context.Canceled)
	assert.Positive(t, result.Unacknowledged)
	assert.LessOrEqual(t, len(result.Deliveries), 3)
}
