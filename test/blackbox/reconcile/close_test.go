package reconcile_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestAMonthIsClosedWithCommands(t *testing.T) {
	t.Parallel()
	instance := harness.StartInstance(t, nil)
	run := func(wantExit int, args ...string) string {
		t.Helper()
		result := instance.CLI(t, args...)
		require.Equal(t, wantExit, result.ExitCode, "%v: %s%s", args, result.Stdout, result.Stderr)
		return result.Stdout + result.Stderr
	}
	fileOf := func(orders ...simulator.Order) string {
		file := filepath.Join(t.TempDir(), "march.csv")
		require.NoError(t, os.WriteFile(file, simulator.StatementOf(orders...).BilledCSV("USD"), 0o600))
		return file
	}
	equal, differing := simulator.SampleOrder("equal", "10", "USD"), simulator.SampleOrder("differing", "20", "USD")
	for _, order := range []simulator.Order{equal, differing} {
		instance.Providers.PutOrder(order)
		instance.Send(t, instance.Providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order}))
	}
	instance.AwaitDrained(t)
	statement := fileOf(equal, differing.AdjustedTo("25"))
	run(1, "reconcile", statement)
	assert.Contains(t, instance.CLI(t, "months", "close", "2026-03").Stderr, "1 open difference")
	run(2, "differences", "explain", "equal", "--note", "there is none")
	run(0, "differences", "explain", "differing", "--note", "a toll")
	run(0, "reconcile", statement)
	run(0, "months", "close", "2026-03")
	assert.Regexp(t, `2026-03.*closed`, run(0, "months", "list"))
	journal := run(0, "journal", "--month", "2026-03")

	run(1, "reconcile", fileOf(equal, differing.AdjustedTo("25").AdjustedTo("27")))
	assert.Equal(t, []string{"true|"}, instance.Rows(t, "SELECT needs_review, explanation FROM reconciliation WHERE order_id = 'differing'"))
	assert.Equal(t, []string{"2026-03|differing|25|27|USD"}, instance.Rows(t, "SELECT month, order_id, closed_amount, amount, currency FROM late_changes"))
	run(0, "replay", "--all")
	instance.AwaitDrained(t)
	assert.Equal(t, journal, run(0, "journal", "--month", "2026-03"))
	assert.Regexp(t, `(?m)^2026-04-.*,2(\.00)?,.*differing`, run(0, "journal", "--month", "2026-04"))
	run(0, "months", "reopen", "2026-03")
	assert.Empty(t, instance.Rows(t, "SELECT * FROM late_changes"))
	run(0, "audit")
}
