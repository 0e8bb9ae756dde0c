package harness

import (
	"io"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/demo"
	"github.com/tallyhook/tallyhook/internal/simulator"
)

// StartPlayed is StartInstance after a small demo, so that every view has rows.
func StartPlayed(t testing.TB, changes Settings) (*Instance, *simulator.Scenario) {
	t.Helper()
	return startPlayed(t, Binary(t), changes)
}

func startPlayed(t testing.TB, binary string, changes Settings) (*Instance, *simulator.Scenario) {
	t.Helper()
	runner := &demo.Runner{
		Providers: Providers(t),
		Scenario:  simulator.NewScenario(simulator.ScenarioOptions{Seed: 1, Days: 60, Size: 0.1, OmitDisputeOutcomes: true}),
		Folder:    t.TempDir(), Output: io.Discard, Progress: io.Discard,
	}
	settings, err := runner.Settings()
	require.NoError(t, err)
	instance := startInstance(t, binary, runner.Providers, Settings(settings).With(changes))
	runner.PublicURL, runner.Console = instance.PublicURL, instance.Console
	require.NoError(t, runner.Play(t.Context()))
	instance.AwaitDrained(t)
	return instance, runner.Scenario
}
