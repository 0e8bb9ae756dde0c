package teststack

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/broker"
)

// Go runs a task until the returned function is called or the test ends.
func Go(t testing.TB, task func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan struct{})
	go func() {
		defer close(done)
		assert.NoError(t, task(ctx))
	}()
	stop = func() { cancel(); <-done }
	t.Cleanup(stop)
	return stop
}

// AwaitEmpty waits until each of the streams in turn holds no message.
func AwaitEmpty(t testing.TB, connection *broker.Broker, streams ...string) {
	t.Helper()
	for _, name := range streams {
		AwaitMessages(t, connection, name, 0)
	}
}

// AwaitMessages waits until the stream holds exactly so many messages.
func AwaitMessages(t testing.TB, connection *broker.Broker, name string, count uint64) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		stream, err := connection.JetStream().Stream(t.Context(), name)
		require.NoError(c, err)
		assert.Equal(c, count, stream.CachedInfo().State.Msgs)
	}, Patience, Tick, name)
}
