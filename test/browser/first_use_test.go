package browser

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestFirstUseWithStatementsAlone(t *testing.T) {
	chromium := findChromium(t)
	instance := harness.StartInstance(t, harness.Settings{
		"TALLYHOOK_UBER_SIGNING_KEYS": "", "TALLYHOOK_UBER_CLIENT_ID": "", "TALLYHOOK_UBER_CLIENT_SECRET": "",
	})
	b := openBrowser(t, chromium, instance.Console.URL)

	t.Run("empty pages say what to do", func(t *testing.T) {
		for _, page := range pages {
			b.open(t, page)
			b.awaitText(t, "main", "tallyhook doctor")
		}
	})

	upload := func(name string, content []byte) {
		file := filepath.Join(t.TempDir(), name)
		require.NoError(t, os.WriteFile(file, content, 0o600))
		b.do(t, chromedp.SetUploadFiles(chromedp.CSS("[name=files]"), []string{file}))
		b.click(t, "#upload .filters .primary")
	}

	t.Run("refused calls are on the Pipeline page", func(t *testing.T) {
		for _, path := range []string{"/webhooks/uber", "/webhook/ultrapay/some-token"} {
			_, err := instance.Sender.Post(t.Context(), simulator.Webhook{Path: path})
			require.NoError(t, err)
		}
		b.open(t, "/pipeline")
		b.awaitText(t, "#refusals", "TALLYHOOK_UBER_SIGNING_KEYS is not set")
		b.awaitText(t, "#refusals", "POST /webhook/ultrapay/<hidden>")
		b.awaitText(t, "#status", "calls have been refused")
	})

	t.Run("an upload fills Spend", func(t *testing.T) {
		b.open(t, "/")
		b.click(t, ".first-steps a")
		b.awaitText(t, "h1", "Reconciliation")
		b.awaitLoaded(t)
		upload("notes.csv", []byte("a,b\n1,2\n"))
		b.awaitText(t, "#upload .cause", "header")

		statement := simulator.StatementOf(simulator.SampleOrder("one", "12.99", "EUR").AdjustedTo("10"), simulator.SampleOrder("two", "1200", "EUR"))
		upload("october.csv", statement.CSV())
		b.awaitText(t, "#upload", "october.csv: 3 lines, 3 new")
		b.awaitText(t, "#upload", "Imported 2 orders.")
		b.click(t, "#upload .report .actions > button:not(form *)")
		b.awaitFigure(t, "reconciliation-totals", "to_review", "0")
		b.click(t, "#upload a.primary")
		b.awaitFigure(t, "spend-totals", "spend", "€1,210.00")
		b.awaitFigure(t, "spend-totals", "from_statements_only", "2")
	})

	t.Run("unknown columns are chosen, a conflict is shown, and a file is removed", func(t *testing.T) {
		const german = "Fahrt;Gebucht;Art;<b>Betrag</b>;Währung\ndrei;2026-03-02 10:00:00;Fare;%s;CHF\n"
		b.open(t, "/reconciliation?period=all")
		upload("märz.csv", fmt.Appendf(nil, german, "24,55"))
		b.awaitText(t, "#upload", "No column was recognized as: order id, booked at")
		b.awaitText(t, "#upload details", "<b>Betrag</b>")
		b.awaitText(t, "#upload details", "24,55")
		b.await(t, `['order_id', 'booked_at', 'transaction_type', 'amount', 'currency']
			.map((meaning, i) => (document.querySelectorAll('[name=meaning]')[i].value = meaning)).at(-1)`, "currency")
		b.click(t, "#upload details button")
		b.awaitText(t, "#upload", "1 line, 1 new. Nothing is stored yet.")
		b.click(t, "#upload .file .primary")
		b.awaitText(t, "#reconciliation-statements", "märz.csv")
		b.awaitText(t, "#upload", "See the spend")

		upload("rounded.csv", fmt.Appendf(nil, german, "24,60"))
		b.awaitText(t, "#upload", "rounded.csv was not imported.")
		b.awaitText(t, "#upload [aria-label='Conflicting lines']", "märz.csv")

		b.click(t, "#reconciliation-statements [aria-label='Remove märz.csv']")
		b.click(t, "dialog .primary")
		b.awaitText(t, "dialog", "Removed 1 line.")
		instance.Await(t, "SELECT file_name FROM statements", "october.csv")
	})

	t.Run("the policy forbids markup from text", func(t *testing.T) {
		strict := openTab(t, b)
		strict.open(t, "/")
		strict.await(t, "(() => { try { document.body.innerHTML = '<b>'; } catch (error) { return error.name; } })()", "TypeError")
	})

	t.Run("a form on another site is refused", func(t *testing.T) {
		other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			fmt.Fprintf(w, `<html><form method="post" action="%s/api/v1/replay"><button>Send</button></form>`, instance.Console.URL)
		}))
		defer other.Close()
		b.do(t, chromedp.Navigate(other.URL))
		b.click(t, "button")
		b.awaitText(t, "body", "cross_site")
	})

	t.Run("a page says that the console is down, and recovers", func(t *testing.T) {
		b.open(t, "/spend?period=all")
		instance.Stop(t)
		b.choose(t, "step", "week")
		b.awaitText(t, "#spend-over_time", "Check that Tallyhook is running")
		instance.StartAgain(t)
		b.click(t, "#spend-over_time .failed button")
		b.awaitText(t, "#spend-over_time .legend", "Rides")
	})
}

// openTab is not watched for complaints of the browser.
func openTab(t *testing.T, beside tab) tab {
	ctx, closeTab := chromedp.NewContext(beside.ctx)
	t.Cleanup(closeTab)
	require.NoError(t, chromedp.Do(ctx))
	return tab{ctx: ctx, baseURL: beside.baseURL}
}
