package upgrade

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/test/harness"
)

const (
	monthly = `Trip/Eats ID,Transaction Timestamp (UTC),Transaction Type,Transaction Amount (Local Currency),Local Currency Code,Transaction Amount in USD (incl. Taxes),Surname,Expense Code
o1,2026-09-13 13:53:40,Fare,20.00,EUR,22.00,B,monthly
o2,2026-09-14 08:00:59,Fare,10.00,USD,10.00,C,monthly
Other - 0b6c,2026-09-14 09:00:00,Service & Technology Fee,3.00,USD,3.00,--,--
Other - 77aa,2026-09-30 23:59:59,Payment,-35.00,USD,-35.00,--,--
`
	// daily repeats an order, and the fee without its id.
	daily = `Trip/Eats ID,Transaction Timestamp (UTC),Transaction Type,Transaction Amount (Local Currency),Local Currency Code,City
o2,2026-09-14 08:00:59,Fare,10.00,USD,--
--,2026-09-14 09:00:00,Service & Technology Fee,3.00,USD,--
`
	// Format 1 knew only the last column of this one.
	chilean = `Trip ID,Transaction Timestamp (UTC),Transaction Type,Transaction Amount,Local Currency,Transaction Amount in BRL
o3,2026-08-01 10:00:00,Fare,12528,CLP,71.40
`
	lines = "SELECT order_id, amount, currency, account_amount, last_name, expense_code FROM statement_lines WHERE transaction_type != 'payment' ORDER BY ALL"
)

func reconcile(t *testing.T, instance *harness.Instance, content string, flags ...string) consoleapi.Statement {
	t.Helper()
	path := filepath.Join(t.TempDir(), "statement.csv")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	result := instance.CLI(t, append([]string{"reconcile", "--format", "json", "--organization", "acme", path}, flags...)...)
	var report struct{ Files []consoleapi.Statement }
	require.NoError(t, json.Unmarshal([]byte(result.Stdout), &report), result.Stderr)
	return report.Files[0]
}

func TestStatementsOfFormat1(t *testing.T) {
	t.Parallel()
	instance := harness.StartRelease(t, harness.Format1, harness.Settings{"TALLYHOOK_RETRY_MISSING_FOR": "0s"})
	monthlyID := reconcile(t, instance, monthly).ID
	reconcile(t, instance, daily, "--no-fetch")
	reconcile(t, instance, chilean, "--no-fetch")
	const feeLookup = "SELECT state FROM deliveries WHERE source = 'receipt_lookup' AND subject_id LIKE 'Other - %'"
	require.Equal(t, []string{"dead"}, instance.Rows(t, feeLookup))

	instance.Upgrade(t)
	upgraded := []string{"|3|USD|null||", "o1|20|EUR|null||monthly", "o2|10|USD|null||monthly", "o3|71.4|BRL|71.4||"}
	assert.Equal(t, upgraded, instance.Rows(t, lines))
	assert.Equal(t, []string{"o1", "o2", "o3"}, instance.Rows(t, "SELECT order_id FROM spend ORDER BY ALL"))
	assert.Equal(t, []string{"ignored"}, instance.Rows(t, feeLookup))
	assert.Equal(t, []string{"1|true", "2|true", "4|true"}, instance.Rows(t, "SELECT lines, complete FROM statements ORDER BY ALL"))

	// The daily file gets its own copies back, which the earlier table had dropped.
	succeed(t, instance, "statements", "remove", monthlyID)
	succeed(t, instance, "replay", "--source", "statement")
	instance.AwaitDrained(t)
	assert.Equal(t, []string{"|3|USD|null||", "o2|10|USD|null||", "o3|71.4|BRL|71.4||"}, instance.Rows(t, lines))

	assert.Equal(t, monthlyID, reconcile(t, instance, monthly, "--no-fetch").ID)
	for _, file := range []string{monthly, daily, chilean} {
		assert.Zero(t, reconcile(t, instance, file, "--no-fetch").NewLines)
	}
	assert.Equal(t, []string{"|3|USD|3||", "o1|20|EUR|22|B|monthly", "o2|10|USD|10|C|monthly", "o3|12528|CLP|71.4||"}, instance.Rows(t, lines))
}

func TestImportingAgainFillsInLinesOfFormat1WhosePayloadsAreGone(t *testing.T) {
	t.Parallel()
	server := teststack.ClickHouse(t)
	instance := harness.StartRelease(t, harness.Format1, harness.Settings{
		"TALLYHOOK_CLICKHOUSE_URL": server.WriterURL(), "TALLYHOOK_CLICKHOUSE_READER_URL": server.ReaderURL(),
	})
	reconcile(t, instance, daily, "--no-fetch")
	reconcile(t, instance, monthly, "--no-fetch")
	store, err := warehouse.Open(t.Context(), warehouse.Options{URL: server.WriterURL(), Logger: teststack.Logger(t)})
	require.NoError(t, err)
	defer store.Close()
	require.NoError(t, store.Conn().Exec(t.Context(), "TRUNCATE TABLE tallyhook_store.payloads"))

	instance.Upgrade(t)
	assert.Equal(t, []string{"|3|USD|null||", "o1|20|EUR|null||monthly", "o2|10|USD|null||monthly"}, instance.Rows(t, lines))
	assert.Equal(t, []string{"2", "4"}, instance.Rows(t, "SELECT lines FROM statements ORDER BY ALL"))
	assert.Zero(t, reconcile(t, instance, monthly, "--no-fetch").NewLines)
	assert.Equal(t, []string{"|3|USD|3||", "o1|20|EUR|22|B|monthly", "o2|10|USD|10|C|monthly"}, instance.Rows(t, lines))
}
