package reconcile_test

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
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

// BenchmarkReconciliationView reports ClickHouse's processor time for counting
// the verdicts over 5 million receipts of a year, beside that of a sum over the view receipts.
func BenchmarkReconciliationView(b *testing.B) {
	store := teststack.Warehouse(b)
	const (
		order = `UUIDNumToString(sipHash128(number))`
		when  = `toDateTime('2026-01-01', 'UTC') + number * 6`
	)
	fill := func(sql string) { require.NoError(b, store.Conn().Exec(b.Context(), sql)) }
	cost := func(sql string) float64 {
		before := processorSeconds(b, store.Server.PID())
		require.NotEmpty(b, store.SQL().Rows(b, sql))
		return processorSeconds(b, store.Server.PID()) - before
	}
	fill(`INSERT INTO tallyhook_store.receipts (environment, order_id, organization_id, requested_at, amount, currency)
		SELECT 'production', ` + order + `, 'acme', ` + when + `, 12.5, 'USD' FROM numbers(5000000)`)
	for _, lines := range []int{100_000, 1_000_000} {
		fill(fmt.Sprintf(`INSERT INTO tallyhook_store.statement_copies (imported_at, event_key, environment, order_id, transaction_type, booked_at, amount, currency)
			SELECT toDateTime('2026-12-01', 'UTC'), toString(number), 'production', %s, 'fare', %s, 12.5, 'USD' FROM numbers(%d)`, order, when, lines))
		fill(fmt.Sprintf(`INSERT INTO tallyhook_store.statement_imports (statement_id, environment, organization_id, first_booked_at, last_booked_at, imported_at)
			SELECT '%d', 'production', 'acme', min(%s), max(%[2]s), now() FROM numbers(%[1]d)`, lines, when))
		b.Run(fmt.Sprint(lines, " lines"), func(b *testing.B) {
			var verdicts, floor float64
			for b.Loop() {
				floor += cost("SELECT currency, sum(amount) FROM receipts WHERE environment = 'production' AND requested_at >= '2026-01-01' GROUP BY ALL")
				verdicts += cost("SELECT currency, verdict, count(), sum(statement_amount) FROM reconciliation " +
					"WHERE environment = 'production' AND occurred_at >= '2026-01-01' GROUP BY ALL")
			}
			b.ReportMetric(verdicts/float64(b.N), "cpu-s/query")
			b.ReportMetric(verdicts/floor, "times-floor")
		})
	}
}

func processorSeconds(b *testing.B, pid int) float64 {
	b.Helper()
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	require.NoError(b, err)
	const userField, ticksPerSecond = 11, 100
	fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
	var user, system float64
	_, err = fmt.Sscan(strings.Join(fields[userField:], " "), &user, &system)
	require.NoError(b, err)
	return (user + system) / ticksPerSecond
}
