package reconcile_test

import (
	"bufio"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

const memoryTargetMB = 200

// BenchmarkStatementImport reports the peak resident memory of the command and
// of `run`, which holds all four services and NATS, but not ClickHouse.
func BenchmarkStatementImport(b *testing.B) {
	require.Equal(b, "linux", runtime.GOOS, "peak memory is read from /proc")
	const lines = 1_000_000
	path := filepath.Join(b.TempDir(), "statement.csv")
	file, err := os.Create(path)
	require.NoError(b, err)
	buffered := bufio.NewWriter(file)
	require.NoError(b, errors.Join(writeLines(buffered, lines), buffered.Flush(), file.Close()))
	instance := harness.StartInstance(b, nil)

	commandMB := 0.0
	for b.Loop() {
		command := exec.CommandContext(b.Context(), harness.Binary(b), "reconcile", "--no-fetch", "--console-url", instance.Console.URL, path)
		command.Env = harness.Settings{}.Environment()
		process := harness.StartCommand(b, command)
		for running := true; running; {
			select {
			case <-process.Exited():
				running = false
			case <-time.After(teststack.Tick):
				commandMB = max(commandMB, process.PeakMB())
			}
		}
		require.Equal(b, 1, command.ProcessState.ExitCode(), process.Output())
	}
	require.Equal(b, []string{"1000000|12500000"}, instance.Rows(b, "SELECT count(), sum(amount) FROM statement_lines"))
	runMB := instance.PeakMB()
	require.Positive(b, min(commandMB, runMB))
	b.ReportMetric(commandMB, "command-MB")
	b.ReportMetric(runMB, "run-MB")
	b.ReportMetric((commandMB+runMB)/memoryTargetMB, "of-target")
	b.ReportMetric(lines*float64(b.N)/b.Elapsed().Seconds(), "lines/s")
}
