package harness

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/teststack"
)

// AwaitDrained waits until the broker holds nothing, so that every copy of
// every event has had its effect. It cannot end while an event is being retried.
func (i *Instance) AwaitDrained(t testing.TB) {
	t.Helper()
	AwaitDrained(t, i.Console)
}

// AwaitDrained is Instance.AwaitDrained for any deployment.
func AwaitDrained(t testing.TB, console consoleapi.Client) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		// Twice, since an event may move on between the readings of two streams.
		for range 2 {
			status, err := consoleapi.Get[consoleapi.Status](t.Context(), console, consoleapi.StatusPath)
			require.NoError(c, err)
			require.NotEmpty(c, status.Streams)
			for _, stream := range status.Streams {
				require.Zero(c, stream.Batches, stream.Stream)
			}
			// Refunds wait in their ledger before they reach a stream.
			for _, source := range status.Sources {
				require.Equal(c, new(uint64(0)), source.BacklogBatches, source.Source)
			}
		}
	}, 2*teststack.Patience, 2*teststack.Tick)
}
