package harness

import (
	"context"
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// Instance is `tallyhook run` with simulated providers. Its Querier goes through the console.
type Instance struct {
	*Process
	teststack.Querier
	Providers *simulator.Simulator
	Sender    *simulator.Sender
	Settings  Settings
	PublicURL string
	Console   consoleapi.Client
	// binary is what StartAgain starts.
	binary string
}

// Providers starts a simulator that stops with the test.
func Providers(t testing.TB) *simulator.Simulator {
	t.Helper()
	providers, err := simulator.Start(simulator.Options{})
	require.NoError(t, err)
	t.Cleanup(providers.Close)
	return providers
}

// StartInstance starts new providers and a Tallyhook with a new data folder. See Settings.With for the changes.
func StartInstance(t testing.TB, changes Settings) *Instance {
	t.Helper()
	return StartInstanceWith(t, Providers(t), changes)
}

// StartInstanceWith is StartInstance for providers that the test has prepared.
func StartInstanceWith(t testing.TB, providers *simulator.Simulator, changes Settings) *Instance {
	t.Helper()
	return startInstance(t, Binary(t), providers, changes)
}

func startInstance(t testing.TB, binary string, providers *simulator.Simulator, changes Settings) *Instance {
	t.Helper()
	teststack.Engine(t) // A first download should not count against the wait for readiness.
	console := FreeAddress(t)
	settings := Settings(providers.Settings()).With(Settings{
		"TALLYHOOK_DATA_DIR":        t.TempDir(),
		"TALLYHOOK_LISTEN":          FreeAddress(t),
		"TALLYHOOK_CONSOLE_LISTEN":  console,
		"TALLYHOOK_CONSOLE_URL":     "http://" + console,
		"TALLYHOOK_UBER_RATE_LIMIT": "0",
	}).With(changes)
	instance := &Instance{
		binary:    binary,
		Providers: providers,
		Settings:  settings,
		PublicURL: "http://" + settings["TALLYHOOK_LISTEN"],
		Console:   consoleapi.Client{URL: settings["TALLYHOOK_CONSOLE_URL"], Token: settings["TALLYHOOK_CONSOLE_TOKEN"]},
	}
	instance.Querier = ConsoleQuerier(instance.Console)
	instance.Sender = providers.Sender(instance.PublicURL)
	t.Cleanup(instance.Sender.Close)
	instance.StartAgain(t)
	return instance
}

// ConsoleQuerier runs SQL through a console.
func ConsoleQuerier(console consoleapi.Client) teststack.Querier {
	return func(ctx context.Context, sql string, output warehouse.RowWriter) error {
		return console.Query(ctx, consoleapi.QueryRequest{SQL: sql}, output)
	}
}

// StartAgain starts the process, with the present Settings, after Stop or Kill.
func (i *Instance) StartAgain(t testing.TB) {
	t.Helper()
	i.Sender.Close()
	i.Process = startBinary(t, i.binary, i.Settings, "run")
	i.AwaitReady(t, i.PublicURL)
	i.AwaitReady(t, "http://"+i.Settings["TALLYHOOK_CONSOLE_LISTEN"])
}

// Send posts each webhook once, and requires its acknowledgement.
func (i *Instance) Send(t testing.TB, webhooks ...simulator.Webhook) {
	t.Helper()
	for _, webhook := range webhooks {
		response, err := i.Sender.Post(t.Context(), webhook)
		require.NoError(t, err)
		require.Equal(t, http.StatusOK, response.Status, string(response.Body))
	}
}

// CLI runs an operator command against the instance.
func (i *Instance) CLI(t testing.TB, args ...string) Result {
	t.Helper()
	return Run(t, Settings{}.With(Settings{"TALLYHOOK_CONSOLE_URL": i.Console.URL, "TALLYHOOK_CONSOLE_TOKEN": i.Console.Token}), args...)
}
