// Package bi_test queries the views as BI tools and their drivers do.
package bi_test

import (
	"cmp"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

// clients are the settings that tools send with each query, or that their set-up guides put in a profile.
var clients = map[string]string{
	"read-only mode": "readonly=1&join_use_nulls=1",
	"Power BI":       "cast_keep_nullable=1&prefer_column_name_to_alias=1",
	"row limits":     "limit=100000&max_result_rows=100000&result_overflow_mode=break&max_execution_time=60&select_sequential_consistency=1",
	"standard SQL": "join_use_nulls=1&aggregate_functions_null_for_empty=1&group_by_use_nulls=1&data_type_default_nullable=1" +
		"&enable_positional_arguments=0&union_default_mode=DISTINCT&session_timezone=Asia/Kathmandu",
	"other dialects": "transform_null_in=1&final=1&do_not_merge_across_partitions_select_final=1&join_default_strictness=ANY" +
		"&any_join_distinct_right_table_keys=1&empty_result_for_aggregation_by_empty_set=1&enable_named_columns_in_function_tuple=1",
}

// tool is the read-only user on ClickHouse's HTTP port.
type tool struct {
	*harness.Instance
	address, user, password string
}

func (b tool) as(t *testing.T, user, passwordFile string) tool {
	password, err := os.ReadFile(filepath.Join(b.Settings["TALLYHOOK_DATA_DIR"], "clickhouse", passwordFile))
	require.NoError(t, err)
	b.user, b.password = user, strings.TrimSpace(string(password))
	return b
}

func (b tool) ask(t *testing.T, settings, sql string) (int, string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, "http://"+b.address+"/?"+settings, strings.NewReader(sql))
	require.NoError(t, err)
	request.Close = true // An open connection would hold up the engine's shutdown.
	request.SetBasicAuth(b.user, b.password)
	response, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return response.StatusCode, string(answer)
}

func (b tool) rows(t *testing.T, settings, sql string) string {
	t.Helper()
	status, answer := b.ask(t, settings, sql)
	assert.Equal(t, http.StatusOK, status, "%s: %.500s", sql, answer)
	return answer
}

func TestTools(t *testing.T) {
	b := tool{address: harness.FreeAddress(t)}
	_, port, err := net.SplitHostPort(b.address)
	require.NoError(t, err)
	b.Instance, _ = harness.StartPlayed(t, harness.Settings{"TALLYHOOK_SQL_HTTP_PORT": port, "TALLYHOOK_RETRY_MISSING_FOR": "0s", "TALLYHOOK_POLL_INTERVAL": "0"})
	b = b.as(t, "tallyhook_reader", "reader.password")
	b.Send(t, b.Providers.PaymentWebhook(simulator.PaymentCompleted, simulator.SamplePayment("no amount", 100, "zzz")))
	b.AwaitDrained(t)

	t.Run("no setting of a client changes a view", b.everyView)
	t.Run("every column can be filtered on", b.everyFilter)
	t.Run("a sum of casts leaves out a NULL", b.casts)
	t.Run("no setting lets the reader write", b.writes)
	t.Run("ClickHouse reads our Parquet", b.parquet)
	t.Run("FORMAT and WITH TOTALS in query", b.clauses)
}

func (b tool) everyView(t *testing.T) {
	views := strings.Fields(b.rows(t, "", "SHOW TABLES"))
	require.Greater(t, len(views), 13)
	for _, view := range views {
		sql := "SELECT * FROM " + view + " ORDER BY ALL FORMAT TSVWithNamesAndTypes"
		want := b.rows(t, "", sql)
		for client, settings := range clients {
			assert.True(t, want == b.rows(t, settings, sql), "the view %s differs for: %s", view, client)
		}
	}
}

// ClickHouse pushes a filter down into a view, and can then trip over the view's aliases.
func (b tool) everyFilter(t *testing.T) {
	queries := b.rows(t, "", `SELECT format('SELECT * FROM {0} WHERE {1} = defaultValueOfArgumentType({1}) LIMIT 1', table, name)
		FROM system.columns WHERE database = 'tallyhook' AND match(type, 'String|Date') FORMAT TSVRaw`)
	require.Greater(t, strings.Count(queries, "\n"), 100)
	for sql := range strings.Lines(queries) {
		b.rows(t, "", sql)
	}
}

func (b tool) casts(t *testing.T) {
	const sql = "SELECT round(sum(CAST(amount AS DOUBLE)) - toFloat64(sum(amount)), 3) = 0, countIf(amount IS NULL) FROM payments"
	assert.Equal(t, "1\t1\n", b.rows(t, "", sql))
	assert.Equal(t, "1\t1\n", b.rows(t, "readonly=1", sql))
	assert.Equal(t, []string{"1|1"}, b.Rows(t, sql))
}

func (b tool) writes(t *testing.T) {
	for _, sql := range []string{"INSERT INTO tallyhook_store.payments (transaction_id) VALUES ('t')", "DROP VIEW payments", "SELECT body FROM tallyhook_store.payloads"} {
		status, answer := b.ask(t, "readonly=0", sql)
		assert.NotEqual(t, http.StatusOK, status, sql)
		assert.Regexp(t, "ACCESS_DENIED|QUERY_IS_PROHIBITED", answer)
	}
	assert.Regexp(t, `clickhouse_reader.*is read-only`, b.CLI(t, "doctor").Stdout)
}

func (b tool) parquet(t *testing.T) {
	const sql = `SELECT transaction_id, -amount AS credit, amount_minor, verified, completed_at, toDate(occurred_at) AS day, sum(amount) OVER () AS total,
		toUInt64(-1) AS largest, toFloat64(0.5) AS half FROM payments ORDER BY ALL`
	result := b.CLI(t, "query", "--format", "parquet", sql)
	require.Zero(t, result.ExitCode, result.Stderr)
	// The read-only user may not use the function format.
	read := fmt.Sprintf("SELECT * REPLACE (toDateTime64(completed_at, 3, 'UTC') AS completed_at) FROM format(Parquet, unhex('%x')) ORDER BY ALL", result.Stdout)
	writer := b.as(t, "tallyhook", "writer.password")
	assert.Equal(t, b.rows(t, "", sql+" FORMAT TSVWithNames"), writer.rows(t, "", read+" FORMAT TSVWithNames"))
}

func (b tool) clauses(t *testing.T) {
	rules := regexp.MustCompile("─.*\n")
	const counts = "SELECT number % 2 AS odd, count() AS n FROM numbers(3) GROUP BY odd "
	for _, c := range []struct{ flag, sql, stdout, stderr string }{
		{sql: counts + "ORDER BY odd format CSVWithNames;", stdout: "odd,n\n0,2\n1,1\n"},
		{sql: "SELECT 1 AS format FORMAT JSONEachRow SETTINGS max_threads = 1 -- why", stdout: `{"format":1}` + "\n"},
		{sql: "SELECT 'FORMAT CSV' AS format ORDER BY format DESC", stdout: "format\nFORMAT CSV\n"},
		{flag: "csv", sql: "SELECT 1 AS n FORMAT JSONEachRow", stdout: "n\n1\n", stderr: "FORMAT JSONEachRow is ignored"},
		{sql: "SELECT 1 AS n FORMAT XML", stdout: "n\n1\n", stderr: "FORMAT XML is ignored"},
		{sql: counts + "WITH TOTALS ORDER BY odd", stdout: "odd  n\n  0  2\n  1  1\n\nTotals:\nodd  n\n  0  3\n"},
		{flag: "csv", sql: counts + "WITH TOTALS ORDER BY odd", stdout: "odd,n\n0,2\n1,1\n", stderr: "(?s)WITH TOTALS.*  0  3\n"},
	} {
		args := []string{"query", c.sql}
		if c.flag != "" {
			args = append(args, "--format", c.flag)
		}
		result := b.CLI(t, args...)
		assert.Zero(t, result.ExitCode, result.Stderr)
		assert.Equal(t, c.stdout, rules.ReplaceAllString(result.Stdout, ""), c.sql)
		assert.Regexp(t, cmp.Or(c.stderr, "^$"), result.Stderr, c.sql)
	}
}
