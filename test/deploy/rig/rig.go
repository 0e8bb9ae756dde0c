// Package rig holds what the tests of the deployments share.
package rig

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"sync"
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

// Try runs a program in a folder, with more variables, and returns its output and its errors' text.
func Try(t testing.TB, folder string, variables []string, command ...string) (stdout, stderr string, err error) {
	t.Helper()
	var output, problems bytes.Buffer
	process := exec.CommandContext(t.Context(), command[0], command[1:]...)
	process.Dir, process.Env = folder, append(harness.Settings{}.Environment(), variables...)
	process.Stdout, process.Stderr = &output, &problems
	err = process.Run()
	return output.String(), problems.String(), err
}

// Run is Try for a program that must succeed.
func Run(t testing.TB, folder string, variables []string, command ...string) string {
	t.Helper()
	stdout, stderr, err := Try(t, folder, variables, command...)
	require.NoError(t, err, "%v\n%s\n%s", command, stdout, stderr)
	return stdout
}

// Write creates a file and the folders above it.
func Write(t testing.TB, path, text string) {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(t, os.WriteFile(path, []byte(text), 0o644))
}

// Read returns a file's text.
func Read(t testing.TB, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(text)
}

var buildServers sync.Once

// Program returns the path of tallyhook, of the real nats-server, or of the stand-in for clickhouse.
func Program(t testing.TB, name string) string {
	t.Helper()
	if name == "tallyhook" {
		return harness.Binary(t)
	}
	folder := filepath.Join(harness.Root(t), "bin", "test", "servers")
	buildServers.Do(func() {
		for program, source := range map[string]string{"nats-server": "github.com/nats-io/nats-server/v2", "clickhouse": "./test/deploy/clickhouse"} {
			Run(t, harness.Root(t), []string{"CGO_ENABLED=0"}, "go", "build", "-trimpath", "-o", filepath.Join(folder, program), source)
		}
	})
	require.FileExists(t, filepath.Join(folder, name))
	return filepath.Join(folder, name)
}

var scenarioEnd = regexp.MustCompile(`--end (\S+)\s`)

// SimulatedTotals are those of the traffic that a `tallyhook simulate` with this output sends.
func SimulatedTotals(t testing.TB, output func() string) simulator.Totals {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) { assert.Regexp(c, scenarioEnd, output()) }, teststack.Patience, 4*teststack.Tick)
	end, err := time.Parse(time.RFC3339, scenarioEnd.FindStringSubmatch(output())[1])
	require.NoError(t, err)
	return simulator.NewScenario(simulator.ScenarioOptions{Seed: 1, End: end, OmitDisputeOutcomes: true}).Totals()
}

// AwaitTotals waits until the views show exactly these totals.
func AwaitTotals(t testing.TB, console consoleapi.Client, want simulator.Totals) {
	t.Helper()
	require.NotEmpty(t, want.Receipts)
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		found, err := demo.FindTotals(t.Context(), console)
		require.NoError(c, err)
		assert.Equal(c, want.Figures(), found.Figures())
	}, 3*teststack.Patience, 10*teststack.Tick)
}
