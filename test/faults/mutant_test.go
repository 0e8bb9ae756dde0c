package faults

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/pkg/events"
	"github.com/tallyhook/tallyhook/test/harness"
)

// buildEarlyAcker builds the product with one change: the sink acks a message before it inserts it.
func buildEarlyAcker(t *testing.T) string {
	folder, original := t.TempDir(), filepath.Join(harness.Root(t), "services", "sink", "sink.go")
	source, err := os.ReadFile(original)
	require.NoError(t, err)
	const handOver = "{ pulled <- message }"
	require.Contains(t, string(source), handOver)
	mutant, overlayFile, binary := filepath.Join(folder, "sink.go"), filepath.Join(folder, "overlay.json"), filepath.Join(folder, "tallyhook")
	require.NoError(t, os.WriteFile(mutant, []byte(strings.Replace(string(source), handOver, "{ message.Ack(); pulled <- message }", 1)), 0o600))
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": {original: mutant}})
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(overlayFile, overlay, 0o600))

	build := exec.CommandContext(t.Context(), "go", "build", "-trimpath", "-overlay", overlayFile, "-o", binary, "./cmd/tallyhook")
	build.Dir, build.Env = harness.Root(t), append(os.Environ(), "GOWORK=off", "CGO_ENABLED=0")
	output, err := build.CombinedOutput()
	require.NoError(t, err, string(output))
	return binary
}

func TestTheCheckCatchesAnAckBeforeTheInsert(t *testing.T) {
	d := deploy(t, buildEarlyAcker(t))
	scenario := simulator.NewScenario(simulator.ScenarioOptions{Seed: *seed, Size: 0.03, OmitDisputeOutcomes: true})
	d.clickHouseProxy.Stop()
	played, err := d.providers.Play(t.Context(), scenario, d.sender(), simulator.PlayOptions{})
	require.NoError(t, err)
	teststack.AwaitEmpty(t, d.broker, events.InboxStream, events.RetryStream, events.FactsStream)
	for _, sink := range d.roles["sink"] {
		sink.Kill()
	}
	require.NoError(t, d.clickHouseProxy.Start())
	d.roles["sink"][0].startAgain()
	d.awaitDrained()

	differences := newModel(scenario, played.Deliveries, nil).differences(d.rows)
	require.NotEmpty(t, differences)
	assert.Contains(t, differences[0], "lost: ")
}
