// Package faults tests the promise: whatever was acknowledged is counted exactly
// once, whatever breaks meanwhile. The seed fixes the traffic and the order of
// the faults, but with real servers not their timing.
package faults

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/demo"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

var (
	soak = flag.Bool("soak", false, "send 100,000 events under at least 50 faults")
	seed = flag.Uint64("seed", 1, "decides the traffic and the order of the faults")
)

type plan struct {
	size, rate float64
	// rounds is how often each fault is injected at least. They go on while there is traffic.
	rounds int
	faults []fault
	// refundInterval is the time between payments with refunds. Zero means none.
	refundInterval time.Duration
}

func TestFaults(t *testing.T) {
	chosen := plan{size: 0.7, rate: 60, rounds: 1, faults: allFaults, refundInterval: 700 * time.Millisecond}
	if *soak {
		chosen = plan{size: 18, rate: 450, rounds: 3, faults: allFaults, refundInterval: 200 * time.Millisecond}
	}
	d := deploy(t, harness.Binary(t))
	scenario, played, refunds, injected := d.play(chosen)
	missed := unacknowledged(played.Deliveries)
	t.Logf("seed %d: %d faults; %d distinct webhooks in %d deliveries, %d of them never acknowledged; %d refunds",
		*seed, injected, len(played.Deliveries)-played.Duplicates, len(played.Deliveries), len(missed), len(refunds))
	require.Less(t, len(missed), len(played.Deliveries)/2, "too little got through for the check to mean much")

	d.awaitRefundsReported(refunds)
	d.awaitDrained()
	require.Empty(t, newModel(scenario, played.Deliveries, refunds).differences(d.rows))

	// With what the providers gave up on sent again, nothing is left open.
	for _, webhook := range missed {
		outcome := d.sender().Deliver(t.Context(), webhook)
		require.True(t, outcome.Acknowledged, outcome)
		played.Deliveries = append(played.Deliveries, simulator.Delivery{Webhook: webhook, Outcome: outcome})
	}
	d.awaitDrained()
	require.Empty(t, newModel(scenario, played.Deliveries, refunds).differences(d.rows))
	totals, err := demo.FindTotals(t.Context(), d.console)
	require.NoError(t, err)
	assert.Equal(t, scenario.Totals().Figures(), totals.Figures())

	audited := d.cli("audit")
	require.Zero(t, audited.ExitCode, audited.Stdout+audited.Stderr)
	t.Log(audited.Stdout)

	// No fault may leave a false alarm behind, least of all one about the identity of the books.
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		found, err := consoleapi.Get[consoleapi.Troubles](t.Context(), d.console, consoleapi.TroublePath)
		require.NoError(c, err)
		require.Empty(c, found.Trouble)
	}, teststack.Patience, 10*teststack.Tick)
}

func (d *deployment) rows(sql string) []string { return d.sql.Rows(d.t, sql) }

func (d *deployment) play(plan plan) (scenario *simulator.Scenario, played simulator.Result, refunds map[string]acceptedRefund, injected int) {
	scenario = simulator.NewScenario(simulator.ScenarioOptions{
		Seed: *seed, Size: plan.size, End: time.Now().Truncate(24 * time.Hour), OmitDisputeOutcomes: true,
	})
	sent, faultsEnded, refundsEnded := make(chan struct{}), make(chan struct{}), make(chan struct{})
	go func() {
		defer close(sent)
		var err error
		played, err = d.providers.Play(d.t.Context(), scenario, d.sender(), simulator.PlayOptions{Concurrency: 2000, Rate: plan.rate})
		assert.NoError(d.t, err)
	}()
	go func() {
		defer close(refundsEnded)
		if plan.refundInterval > 0 {
			refunds = d.playRefunds(plan.refundInterval, faultsEnded)
		}
	}()
	defer func() {
		close(faultsEnded)
		<-sent
		<-refundsEnded
	}()

	random, began := rand.New(rand.NewPCG(*seed, 0)), time.Now()
	sendingTime := time.Duration(float64(len(scenario.Orders)+len(scenario.Payments)) / plan.rate * float64(time.Second))
	for round := 0; round < plan.rounds || time.Since(began) < sendingTime; round++ {
		for _, index := range random.Perm(len(plan.faults)) {
			time.Sleep(time.Duration(200+random.IntN(600)) * time.Millisecond)
			d.t.Logf("%5.1fs %s", time.Since(began).Seconds(), plan.faults[index].name)
			plan.faults[index].inject(d, random)
			injected++
		}
	}
	return scenario, played, refunds, injected
}

func TestATokenRevokedAmid200FetchesIsRenewedOnce(t *testing.T) {
	d := deploy(t, harness.Binary(t))
	send := func(id string) {
		order := simulator.SampleOrder(id, "10", "EUR")
		d.providers.PutOrder(order)
		require.True(t, d.sender().Deliver(t.Context(), d.providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order})).Acknowledged)
	}
	send("first")
	d.awaitDrained()
	require.Equal(t, 1, d.providers.TokenRequests())

	// The simulator checks a token once the latency is over.
	d.providers.SetUberFault(simulator.Fault{Latency: 3 * time.Second})
	for i := range 200 {
		send(fmt.Sprint("order-", i))
	}
	require.Eventually(t, func() bool { return d.providers.Fetches() > 200 }, teststack.Patience, time.Millisecond)
	d.providers.RevokeTokens()
	d.providers.SetUberFault(simulator.Fault{})
	d.sql.Await(t, "SELECT count(), sum(amount) FROM receipts", "201|2010")
	assert.Equal(t, 2, d.providers.TokenRequests())
}
