package upgrade

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestAnUpgradeTakesWebhooksAndCanBeInterrupted(t *testing.T) {
	t.Parallel()
	instance := harness.StartRelease(t, harness.Format1, harness.Settings{"TALLYHOOK_POLL_INTERVAL": "0"})
	sent := 0
	send := func() {
		order := simulator.SampleOrder(fmt.Sprint("order-", sent), "1", "USD")
		instance.Providers.PutOrder(order)
		instance.Send(t, instance.Providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order}))
		sent++
	}
	send()
	instance.AwaitDrained(t)
	instance.Stop(t)

	// Each life takes a webhook, and is killed once it has begun a second step, which leaves that one half done.
	interrupted := 0
	for range 3 {
		instance.Sender.Close()
		process := harness.Start(t, instance.Settings, "run")
		require.Eventually(t, func() bool { return strings.Contains(process.Output(), "upgrading the tables") }, teststack.Patience, teststack.Tick/25)
		send()
		require.Eventually(t, func() bool {
			return strings.Contains(process.Output(), "step=2") || strings.Contains(process.Output(), "is running")
		}, teststack.Patience, teststack.Tick/25)
		process.Kill()
		if strings.Contains(process.Output(), "is running") {
			break
		}
		interrupted++
	}
	assert.Positive(t, interrupted)

	instance.Upgrade(t)
	instance.Await(t, "SELECT sum(amount) FROM spend", fmt.Sprint(sent))
	succeed(t, instance, "audit")
}
