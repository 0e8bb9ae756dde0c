package compose_test

import (
	"context"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/deploy/rig"
	"github.com/tallyhook/tallyhook/test/harness"
)

const (
	publicURL  = "http://127.0.0.1:8080"
	consoleURL = "http://127.0.0.1:8081"
)

// clone is a copy of the checkout, as a user would have it.
type clone struct {
	engine
	folder string
}

func (c clone) command(args ...string) []string {
	return slices.Concat(c.compose, []string{"-f", "deploy/compose.yaml"}, args)
}

func (c clone) run(t *testing.T, args ...string) string {
	t.Helper()
	return rig.Run(t, c.folder, c.variables, c.command(args...)...)
}

// logs is for polling, so a failure shows as text.
func (c clone) logs(t *testing.T, service string) string {
	output, problems, _ := rig.Try(t, c.folder, c.variables, c.command("logs", service)...)
	return output + problems
}

// up returns once the four roles are healthy.
func (c clone) up(t *testing.T) {
	t.Helper()
	c.run(t, "up", "--detach", "--wait")
}

func (c clone) setDotEnv(t *testing.T, text string) {
	t.Helper()
	rig.Write(t, filepath.Join(c.folder, "deploy", ".env"), text)
}

func (c clone) takeDown(t *testing.T) {
	require.NoError(t, os.RemoveAll(filepath.Join(c.folder, "deploy", ".env")))
	for _, args := range [][]string{{"logs", "--tail", "15"}, {"down"}} {
		words := c.command(append([]string{"--profile", "simulator"}, args...)...)
		command := exec.CommandContext(context.Background(), words[0], words[1:]...)
		command.Dir, command.Env = c.folder, append(os.Environ(), c.variables...)
		if output, err := command.CombinedOutput(); !assert.NoError(t, err) || t.Failed() {
			t.Logf("%s", output)
		}
	}
}

func TestCompose(t *testing.T) {
	folder := os.Getenv(folderVariable)
	if folder == "" {
		runIsolated(t)
		return
	}
	c := clone{engine: startEngine(t, folder), folder: filepath.Join(folder, "clone")}
	c.importImages(t, filepath.Join(folder, "images"))
	rig.CopyUnignored(t, harness.Root(t), c.folder)
	t.Cleanup(func() { c.takeDown(t) })
	// One service first, so that the others find its layers.
	c.run(t, "build", "migrate")

	demo := consoleapi.Client{URL: consoleURL, Token: "simulated-console-token"}
	var simulated simulator.Totals
	for _, step := range []struct {
		name string
		run  func(*testing.T)
	}{
		{"a fresh clone comes up", func(t *testing.T) {
			c.up(t)
			for _, role := range []string{"ingest", "enricher", "sink", "console"} {
				state := c.docker(t, "inspect", "--format", "{{.State.Health.Status}} {{.Config.User}} {{.HostConfig.ReadonlyRootfs}}", "tallyhook-"+role+"-1")
				assert.Equal(t, "healthy 65532:65532 true\n", state, role)
			}
			assert.Regexp(t, `(?m)^ok +nats_fsync`, doctor(t, demo))
		}},
		{"the simulator's totals are right", func(t *testing.T) {
			c.run(t, "--profile", "simulator", "up", "--detach")
			simulated = rig.SimulatedTotals(t, func() string { return c.logs(t, "simulator") })
			rig.AwaitTotals(t, demo, simulated)
			assert.Contains(t, c.run(t, "exec", "-T", "console", "tallyhook", "query", "SELECT currentUser()"), "tallyhook_reader")
		}},
		{"they are still right after down and up", func(t *testing.T) {
			c.run(t, "--profile", "simulator", "down")
			c.up(t)
			rig.AwaitTotals(t, demo, simulated)
		}},
		{"a real secret beside the demo's is refused", func(t *testing.T) {
			c.setDotEnv(t, "TALLYHOOK_ULTRAPAY_URL_TOKENS="+rig.OwnCredentials.UltraPayURLToken+"\n")
			_, problems, err := rig.Try(t, c.folder, c.variables, c.command("run", "--rm", "-T", "ingest")...)
			require.Error(t, err)
			assert.Contains(t, problems, "set beside real credentials")
		}},
		{"live books hold only what is real", func(t *testing.T) { testLiveBooks(t, c) }},
		{"deleting the demo leaves live books alone", func(t *testing.T) {
			c.setDotEnv(t, "")
			c.up(t)
			rig.AwaitTotals(t, demo, simulated)
			c.run(t, "--profile", "simulator", "down", "--volumes")
			assert.ElementsMatch(t, []string{"tallyhook_live-clickhouse", "tallyhook_live-nats"}, strings.Fields(c.docker(t, "volume", "ls", "--quiet")))
		}},
	} {
		require.True(t, t.Run(step.name, step.run))
	}
}

func doctor(t *testing.T, console consoleapi.Client) string {
	return harness.Run(t, harness.Settings{"TALLYHOOK_CONSOLE_TOKEN": console.Token}, "doctor").Stdout
}

// testLiveBooks turns on only UltraPay, without API keys, so that no provider is ever called.
func testLiveBooks(t *testing.T, c clone) {
	variables := rig.Passwords()
	variables["TALLYHOOK_ULTRAPAY_URL_TOKENS"] = rig.OwnCredentials.UltraPayURLToken
	c.setDotEnv(t, rig.FillExample(t, variables))
	c.up(t)
	sql := harness.ConsoleQuerier(consoleapi.Client{URL: consoleURL, Token: variables["TALLYHOOK_CONSOLE_TOKEN"]})

	c.run(t, "--profile", "simulator", "up", "--detach")
	require.EventuallyWithT(t, func(collect *assert.CollectT) {
		assert.Contains(collect, c.logs(t, "ingest"), "refused a request")
	}, teststack.Patience, 20*teststack.Tick)
	c.run(t, "stop", "simulator")

	// What is acknowledged while ClickHouse is down must outlast the containers too.
	c.run(t, "stop", "clickhouse")
	provider := simulator.New(simulator.Options{Credentials: rig.OwnCredentials})
	sender := provider.Sender(publicURL)
	defer sender.Close()
	for range 2 {
		response, err := sender.Post(t.Context(), provider.PaymentWebhook(simulator.PaymentCompleted, simulator.SamplePayment("real", 1999, "EUR")))
		require.NoError(t, err)
		require.Equal(t, http.StatusOK, response.Status)
	}
	c.run(t, "--profile", "simulator", "down")
	c.up(t)
	sql.Await(t, "SELECT count(), sum(amount) FROM payments", "1|19.99")
	assert.Equal(t, []string{"1"}, sql.Rows(t, "SELECT count() FROM deliveries"))
}
