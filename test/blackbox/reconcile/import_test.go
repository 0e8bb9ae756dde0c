package reconcile_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

const (
	richFile = `Trip/Eats ID,Transaction Timestamp (UTC),Transaction Type,Transaction Amount (Local Currency),Local Currency Code,Taxes in Local Currency,Email,Expense Code
o1,2026-09-13 13:53:40,Fare,21.50,EUR,3.43,a@example.com,<b>'); --
o2,2026-09-14 08:00:59,Fare,10.00,USD,--,b@example.com,007
o2,2026-09-14 09:00:00,Tip,2.00,USD,--,b@example.com,007
o2,2026-09-14 09:00:00,Tip,2.00,USD,--,b@example.com,007
--,2026-09-30 23:59:59,Service & Technology Fee,1.25,USD,--,--,--
--,2026-09-30 23:59:59,Payment,-38.35,USD,--,--,--
`
	resavedDay = "TRANSACTION TYPE;Trip ID;Local Currency Code;Transaction Amount (Local Currency);Transaction Timestamp (UTC)\r\n" +
		"Tip;o2;USD;2;14.09.2026 09:00\r\nFare;o2;USD;10;14.09.2026 08:00\r\nTip;o2;USD;2;14.09.2026 09:00\r\n"
	accountCurrencyFile = `Trip/Eats ID,Transaction Timestamp (UTC),Transaction Type,Transaction Amount in USD (incl. Taxes)
o1,2026-09-13T13:53:40Z,Fare,23.10
o2,2026-09-14T08:00:59Z,Fare,10.00
`
)

func TestImportWithoutCredentials(t *testing.T) {
	t.Parallel()
	instance := harness.StartInstance(t, harness.Settings{"TALLYHOOK_UBER_CLIENT_ID": "", "TALLYHOOK_UBER_CLIENT_SECRET": ""})
	const spendSQL = "SELECT currency, count(), sum(amount), sum(payment_amount) FROM statement_lines GROUP BY currency ORDER BY currency"
	spend := []string{"EUR|1|21.5|null", "USD|5|15.25|-38.35"}

	t.Run("each transaction counts once", func(t *testing.T) {
		b := books{instance, t, "acme"}
		report := b.reconcileUnnamed(0, b.file([]byte(accountCurrencyFile)))
		assert.True(t, report.StatementsOnly)
		assert.Empty(t, report.Files[0].Notes)
		assert.Empty(t, report.Differences)
		assert.Contains(t, report.Notes[0], "These lines are in Spend")
		assert.Equal(t, []string{"USD|2|33.1|null"}, b.Rows(t, spendSQL))

		assert.Equal(t, 4, b.reconcile(0, b.file([]byte(richFile))).Files[0].NewLines)
		assert.Equal(t, spend, b.Rows(t, spendSQL))

		report = b.reconcileUnnamed(0, b.file([]byte(richFile)), b.file([]byte(resavedDay)), b.file([]byte(accountCurrencyFile)))
		for _, file := range report.Files {
			assert.Zero(t, file.NewLines)
			assert.Equal(t, "acme", file.OrganizationID, "the one known organization")
		}
		assert.Equal(t, spend, b.Rows(t, spendSQL))
		assert.Equal(t, []string{"2026-09-13T13:53:40.000Z|3.43|a@example.com|<b>'); --", "2026-09-14T08:00:59.000Z|null|b@example.com|007"},
			b.Rows(t, "SELECT booked_at, tax, email, expense_code FROM statement_lines WHERE transaction_type = 'fare' ORDER BY ALL"))
		assert.Equal(t, []string{"o1|21.5", "o2|14"}, b.rows("order_id, statement_amount", "reconciliation"))
		assert.Equal(t, []string{"statement|stored"}, b.Rows(t, "SELECT DISTINCT source, state FROM deliveries"))
	})

	t.Run("overlapping files add up to the simulator's spend", func(t *testing.T) {
		b := books{instance, t, "simulated"}
		scenario := simulator.NewScenario(simulator.ScenarioOptions{Seed: 1, End: at("06-30 12:00"), Size: 0.1})
		whole := scenario.Statement(scenario.Organizations[0])
		b.reconcile(0, b.file(whole.Between(scenario.Start, at("06-02 07:00")).CSV()), b.file(whole.Between(at("05-01 00:00"), at("07-01 00:00")).CSV()))
		var want []string
		for currency, sum := range whole.Spend() {
			want = append(want, fmt.Sprintf("%s|%d|%s", currency, sum.Count, sum.Amount))
		}
		require.NotEmpty(t, want)
		assert.ElementsMatch(t, want, b.Rows(t, "SELECT currency, countIf(transaction_type != 'payment'), sum(amount) "+
			"FROM statement_lines WHERE organization_id = 'simulated' GROUP BY currency"))
	})

	t.Run("bad input imports nothing", func(t *testing.T) {
		b := books{instance, t, "acme"}
		before := b.Rows(t, spendSQL)
		good, huge := b.file([]byte(richFile)), b.file(nil)
		require.NoError(t, os.Truncate(huge, consoleapi.MaxStatementBytes+1))
		for want, args := range map[string][]string{
			`statement.csv: line 9, column "Local Currency Code"`: {b.file([]byte(richFile + "n1,2026-09-15 08:00:00,Fare,1,USD,,,\nn2,2026-09-15 08:00:00,Fare,1,$,,,\n"))},
			"give --date-order dmy or --date-order mdy":           {b.file([]byte(strings.ReplaceAll(resavedDay, "14.09", "04.09")))},
			"damaged workbook":         {b.file([]byte("PK\x03\x04"))},
			"no such file":             {good + ".missing"},
			"is a folder":              {t.TempDir()},
			"limit of 1 GiB":           {huge},
			"is not dmy or mdy or ymd": {"--date-order", "ydm", good},
			"is not a meaning":         {"--column", "fare=Betrag", good},
			`no column "Betrag"`:       {"--column", "amount=Betrag", good},
			"is not table or json":     {"--format", "csv", good},
			"id, not its name":         {"--organization", "Acme Inc", good},
			"requires at least 1 ar":   {},
		} {
			result := b.CLI(t, append([]string{"reconcile"}, args...)...)
			assert.Equal(t, 2, result.ExitCode, want)
			assert.Contains(t, result.Stderr, want)
			assert.Empty(t, result.Stdout)
		}
		assert.Equal(t, before, b.Rows(t, spendSQL))

		_, err := b.Console.Reconcile(t.Context(), consoleapi.ReconcileRequest{StatementIDs: []string{"it's $1 @round ?"}}, nil)
		assert.ErrorContains(t, err, "must name imported statements")
		assert.Contains(t, b.CLI(t, "statements", "remove", "it's $1 ?").Stderr, "no imported file has that id")
		assert.Zero(t, b.reconcile(0, b.statement()).Files[0].Lines, "a day without trips")
	})

	t.Run("an upload over the limit is refused before it is read", func(t *testing.T) {
		body, unsent := io.Pipe()
		defer unsent.Close()
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, instance.Console.URL+consoleapi.Prefix+consoleapi.StatementsPath, body)
		require.NoError(t, err)
		request.ContentLength = consoleapi.MaxStatementBytes + 1
		response, err := http.DefaultClient.Do(request)
		require.NoError(t, err)
		defer response.Body.Close()
		assert.Equal(t, http.StatusRequestEntityTooLarge, response.StatusCode)
	})

	t.Run("an interrupted import is healed", func(t *testing.T) {
		// More than an import keeps in the streams, so that progress shows before the last line is queued.
		const lines = 35_000
		var file bytes.Buffer
		require.NoError(t, writeLines(&file, lines))
		options := consoleapi.ImportOptions{Organization: "interrupted"}
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		_, err := instance.Console.ImportStatement(ctx, bytes.NewReader(file.Bytes()), options, func(progress consoleapi.Step) {
			if progress.Done > 0 {
				cancel()
				instance.Kill()
			}
		})
		require.Error(t, err)
		instance.StartAgain(t)
		_, err = instance.Console.ImportStatement(t.Context(), &file, options, nil)
		require.NoError(t, err)
		assert.Equal(t, []string{strconv.Itoa(lines) + "|437500"}, books{instance, t, "interrupted"}.rows("count(), sum(amount)", "statement_lines"))
	})
}

// writeLines writes a month of fares of 12.50 USD.
func writeLines(output io.Writer, count int) error {
	const placeholder = "00000000-0000-4000-8000-000000000000"
	order := simulator.SampleOrder(placeholder, "12.50", "USD")
	header := simulator.Statement{}.CSV()
	row := string(simulator.StatementOf(order).CSV()[len(header):])
	details := row[len(placeholder+","+time.DateTime):]
	_, err := output.Write(header)
	for i := 0; i < count && err == nil; i++ {
		booked := at("03-01 00:00").Add(30 * 24 * time.Hour / time.Duration(count) * time.Duration(i))
		_, err = fmt.Fprintf(output, "%08d%s,%s%s", i, placeholder[8:], booked.Format(time.DateTime), details)
	}
	return err
}
