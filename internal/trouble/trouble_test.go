package trouble_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/trouble"
)

const name consoleapi.CheckName = "example"

func TestARecordedFailureReachesEveryMonitorUntilItIsReplaced(t *testing.T) {
	nats := teststack.Broker(t)
	monitor := trouble.NewMonitor(nats)
	require.Empty(t, monitor.Current(t.Context()))

	require.NoError(t, trouble.Record(t.Context(), nats, name.Failed("rows are missing", "mend them")))
	monitor.FreshChecks(t.Context())
	first := monitor.Current(t.Context())
	require.Len(t, first, 1)
	assert.Equal(t, consoleapi.Trouble{Name: "example", Detail: "rows are missing", Advice: "mend them", Since: first[0].Since}, first[0])
	assert.Len(t, trouble.NewMonitor(nats).Current(t.Context()), 1)
	monitor.FreshChecks(t.Context())
	assert.Equal(t, first, monitor.Current(t.Context()), "it keeps its beginning")

	require.NoError(t, trouble.Record(t.Context(), nats, name.Warning("nearly", "")))
	assert.Equal(t, []consoleapi.Check{name.Warning("nearly", "")}, monitor.FreshChecks(t.Context()))
	assert.Empty(t, monitor.Current(t.Context()))
}

func TestAWatchThatHangsKeepsItsLastOutcome(t *testing.T) {
	monitor, outcomes := new(trouble.Monitor), make(chan consoleapi.Check, 1)
	defer close(outcomes)
	monitor.Watch(func(context.Context) []consoleapi.Check { return []consoleapi.Check{<-outcomes} })
	outcomes <- name.Failed("stopped", "")
	require.Len(t, monitor.Current(t.Context()), 1)

	gone, cancel := context.WithCancel(t.Context())
	cancel()
	assert.Equal(t, []consoleapi.Check{name.Failed("stopped", "")}, monitor.FreshChecks(gone))
	outcomes <- name.OK("")
	assert.Eventually(t, func() bool { return len(monitor.Current(t.Context())) == 0 }, teststack.Patience, teststack.Tick)
}
