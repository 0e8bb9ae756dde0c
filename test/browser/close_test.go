package browser

import (
	"io"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"

	"github.com/tallyhook/tallyhook/internal/demo"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestAMonthIsClosedFromUploadToWorkbook(t *testing.T) {
	chromium := findChromium(t)
	instance := harness.StartInstance(t, harness.Settings{"TALLYHOOK_RETRY_MISSING_FOR": "0s", "TALLYHOOK_TIME_ZONE": "America/Los_Angeles"})
	runner := demo.Runner{Providers: instance.Providers, PublicURL: instance.PublicURL, Console: instance.Console, Folder: t.TempDir(), Output: io.Discard}
	statement, err := runner.PreparePractice(t.Context())
	require.NoError(t, err)
	b := openBrowser(t, chromium, instance.Console.URL)

	b.open(t, "/spend")
	b.awaitText(t, ".dates", "America/Los_Angeles")
	b.awaitText(t, ".masthead", "Simulated data")
	b.open(t, "/close")
	b.do(t, chromedp.SetUploadFiles(chromedp.CSS("[name=files]"), []string{statement}))
	b.click(t, "#upload .filters .primary")
	b.awaitText(t, "#upload", "3 to review")
	b.awaitText(t, "#month", "Explain 3 open differences")
	b.awaitText(t, ".dates", "in UTC")
	b.awaitText(t, "#close-differences", "the fetch failed")
	b.awaitText(t, "#journal", "Draft")
	b.awaitLoaded(t)
	b.passesAxe(t)

	b.do(t, chromedp.Focus(chromedp.CSS("#close-differences [aria-label^=Explain]")), chromedp.KeyEvent(kb.Enter))
	b.passesAxe(t)
	b.do(t, chromedp.KeyEvent("<b>Asked Uber</b>"+kb.Tab+kb.Enter))
	b.awaitText(t, "#close-differences", "<b>Asked Uber</b>")
	b.awaitText(t, "#month", "Explain 2 open differences")
	b.awaitLoaded(t)
	b.click(t, "#close-differences [name=all]")
	b.click(t, "#close-differences .bulk")
	b.typeInto(t, "dialog [name=note]", "Accepted"+kb.Tab+kb.Enter)
	b.awaitText(t, "#month", "No difference is open")
	b.awaitLoaded(t)
	b.click(t, "#month .primary")
	b.click(t, "dialog .primary")
	b.awaitText(t, "#month .history", "Closed on")
	b.awaitLoaded(t)

	owed := decimal.RequireFromString(instance.Rows(t, "SELECT sum(account_amount) FROM statement_lines")[0])
	b.awaitFigure(t, "bridge", "statement", money(owed, "USD"))
	b.awaitFigure(t, "bridge", "fees", "-$25.00")
	accounts := filepath.Join(harness.Root(t), "examples", "accounts.csv")
	require.FileExists(t, accounts)
	b.do(t, chromedp.SetUploadFiles(chromedp.CSS("[name=accounts]"), []string{accounts}))
	b.awaitText(t, "#journal", "has no account for these expense codes")
	debits, credits := sumWorkbook(t, b.download(t, "#journal [name=xlsx]", "tallyhook-journal-20??-??-????????.xlsx"))
	assert.Equal(t, []string{owed.String(), owed.String()}, []string{debits.String(), credits.String()})

	b.click(t, "#month .actions button")
	b.click(t, "dialog .primary")
	b.awaitText(t, "#month .history", "Reopened on")
	instance.Await(t, "SELECT action, count() FROM actions GROUP BY action ORDER BY action",
		"difference.explain|3", "journal.export|1", "month.close|1", "month.reopen|1", "statement.import|1", "statement.reconcile|1")
}

func sumWorkbook(t *testing.T, path string) (debits, credits decimal.Decimal) {
	file, err := os.Open(path)
	require.NoError(t, err)
	defer file.Close()
	workbook, err := excelize.OpenReader(file)
	require.NoError(t, err)
	columns, err := workbook.GetCols(workbook.GetSheetName(0), excelize.Options{RawCellValue: true})
	require.NoError(t, err)
	sums := map[string]decimal.Decimal{}
	for _, column := range columns {
		for _, cell := range column[1:] {
			if number, err := strconv.ParseFloat(cell, 64); err == nil {
				sums[column[0]] = sums[column[0]].Add(decimal.NewFromFloat(number))
			}
		}
	}
	return sums["debit"], sums["credit"]
}
