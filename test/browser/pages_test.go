package browser

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

const token = "simulated-console-token-for-tests"

var pages = []string{"/spend", "/orders", "/reconciliation", "/close", "/vouchers", "/payments", "/pipeline"}

// site is a browser on a console that the simulator has played to.
type site struct {
	tab
	instance *harness.Instance
	scenario *simulator.Scenario
}

// The subtests share a tab, and those that add data come last.
func TestPagesWithData(t *testing.T) {
	chromium := findChromium(t)
	instance, scenario := harness.StartPlayed(t, harness.Settings{"TALLYHOOK_CONSOLE_TOKEN": token})
	s := site{tab: openBrowser(t, chromium, instance.Console.URL), instance: instance, scenario: scenario}

	s.visit(t, "/payments?currency=EUR")
	s.typeInto(t, "[name=token]", "wrong"+kb.Enter)
	s.awaitText(t, "main", "not the right one")
	s.typeInto(t, "[name=token]", token+kb.Enter)
	s.awaitText(t, "#payments-totals", "€")
	s.await(t, "[location.search, document.cookie, localStorage.length]", "?currency=EUR,,0")

	t.Run("figures equal the simulator's", s.figuresEqualTheSimulators)
	t.Run("filters work and stay in the URL", s.filtersWorkAndStayInTheURL)
	t.Run("every page is full and fits a phone", s.everyPageFitsAPhone)
	t.Run("every figure leads to its orders", s.figuresLeadToOrders)
	t.Run("the keyboard reaches charts and SQL", s.keyboardReachesChartsAndSQL)
	t.Run("an export has every row", s.exportHasEveryRow)
	t.Run("no digit is lost", s.noDigitIsLost)
	t.Run("a provider's text stays text", s.textStaysText)
	t.Run("a dead event is found and replayed", s.deadEventIsReplayed)

	s.click(t, ".session button")
	s.awaitText(t, "main", "Sign in")
	s.await(t, "sessionStorage.length", "0")
}

func (s site) everyPageFitsAPhone(t *testing.T) {
	const background = "getComputedStyle(document.body).backgroundColor"
	scheme := func(name string) {
		_, err := chromedp.Call(s.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: name}},
		})
		require.NoError(t, err)
	}
	order := "/order?order=" + s.instance.Rows(t, "SELECT min(order_id) FROM receipt_documents WHERE environment = 'production'")[0]
	s.do(t, chromedp.EmulateViewport(360, 740))
	defer s.do(t, chromedp.EmulateViewport(1366, 900))
	scheme("dark")
	for _, page := range append([]string{order, "/lines", "/verdicts", "/payment_list", "/refund_list"}, pages...) {
		s.open(t, page)
		s.await(t, "document.documentElement.scrollWidth <= document.documentElement.clientWidth", "true")
		s.await(t, cutAmounts, "")
		s.await(t, "[...document.querySelectorAll('.card:has(.state.failed, .state.loading):not([hidden])')].map((card) => card.id)", "")
		s.await(t, "performance.getEntriesByType('resource').every(({ name }) => name.startsWith(location.origin))", "true")
		s.passesAxe(t)
	}
	s.await(t, background, "rgb(14, 19, 27)")
	scheme("light")
	s.await(t, background, "rgb(244, 246, 249)")
	s.passesAxe(t)
}

// cutAmounts lists those that reach past their card, or past their own box.
const cutAmounts = `[...document.querySelectorAll('td.money, dd.money')].filter((amount) => amount.checkVisibility() && (
	amount.getBoundingClientRect().right > amount.closest('.card').getBoundingClientRect().right || amount.scrollWidth > amount.clientWidth + 1
)).map((amount) => amount.closest('.card').id + ' ' + amount.innerText)`

func (s site) figuresLeadToOrders(t *testing.T) {
	follow := func(page, link, amount string) {
		t.Helper()
		s.open(t, page)
		want, err := s.evaluate(textOf(amount))
		require.NoError(t, err)
		s.click(t, link)
		s.await(t, textOf(".sums:not([hidden]) dd"), strings.ReplaceAll(want, "\u00a0", " "))
	}
	const billed = "/spend?currencies=billed&period=30d&time_zone=Asia/Tokyo"
	follow(billed, "#spend-totals [data-column=spend] a", "#spend-totals [data-column=spend]")
	for _, panel := range []string{"#spend-currencies", "#spend-groups", "#spend-employees", "#spend-order_types"} {
		follow(billed, panel+" td a", panel+" [data-column=spend]")
	}
	follow(billed, "#spend-tax_by_country td a", "#spend-tax_by_country [data-column=billed]")
	follow("/payments", "#payments-totals [data-column=volume] a", "#payments-totals [data-column=volume]")

	s.open(t, billed+"&step=week")
	s.do(t, chromedp.Focus(chromedp.CSS("#spend-over_time .chart")), chromedp.KeyEvent(kb.ArrowRight+kb.ArrowRight))
	cents, err := s.evaluate("[...document.querySelectorAll('#spend-over_time .tooltip b')].reduce((sum, part) => sum + Number(part.innerText.replace(/\\D/g, '')), 0)")
	require.NoError(t, err)
	s.do(t, chromedp.KeyEvent(kb.Enter))
	s.await(t, textOf("#orders-totals dd")+".replace(/\\D/g, '')", cents)

	s.open(t, "/orders?period=all")
	s.click(t, ".pager button + button")
	s.awaitText(t, ".pager", "Rows 51 to 100")
	order := s.scenario.Orders[0]
	s.typeInto(t, "[name=search]", strings.ToUpper(order.ID[9:23])+kb.Enter)
	s.awaitText(t, "#orders-totals", "1 order in "+order.Currency)
	s.awaitLoaded(t)
	s.click(t, "#orders-list a.id")
	s.awaitFigure(t, "order-receipt", "amount", money(order.Total(), order.Currency))
	s.awaitFigure(t, "order-receipt", "employee", order.Employee.Email)
	s.awaitLoaded(t)
	s.click(t, "#order-history [data-column=event_key] button")
	s.awaitText(t, "dialog pre", order.ID)
}

func (s site) keyboardReachesChartsAndSQL(t *testing.T) {
	s.open(t, "/spend?period=all&step=month&currency=JPY")
	s.do(t, chromedp.Focus(chromedp.CSS("#spend-over_time select")), chromedp.KeyEvent(kb.Tab+kb.Enter))
	s.awaitText(t, "dialog pre", "cost_currency = 'JPY'")
	sql, err := s.evaluate(textOf("dialog pre"))
	require.NoError(t, err)
	result := s.instance.CLI(t, "query", "--format", "csv", sql)
	require.Zero(t, result.ExitCode, result.Stderr)
	rows, err := csv.NewReader(strings.NewReader(result.Stdout)).ReadAll()
	require.NoError(t, err)

	s.do(t, chromedp.KeyEvent(kb.Escape))
	s.await(t, "document.activeElement.ariaLabel", "SQL of Spend over time")
	s.do(t, chromedp.KeyEvent(kb.Tab+kb.Tab+kb.ArrowRight+kb.ArrowRight))
	s.await(t, textOf("#spend-over_time .tooltip b")+".replace(/[¥,]/g, '')", rows[2][1])
}

// download clicks, and returns the file that the browser saves.
func (b tab) download(t *testing.T, selector, pattern string) (path string) {
	folder := t.TempDir()
	_, err := chromedp.CallBrowser(b.ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: folder})
	require.NoError(t, err)
	b.click(t, selector)
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		files, _ := filepath.Glob(filepath.Join(folder, pattern))
		require.Len(c, files, 1)
		path = files[0]
	}, teststack.Patience, teststack.Tick)
	return path
}

func (s site) export(t *testing.T, panel string) [][]string {
	text, err := os.ReadFile(s.download(t, "#"+panel+" [aria-label^=CSV]", "tallyhook-"+panel+"-*20??-??-??.csv"))
	require.NoError(t, err)
	content, isMarked := strings.CutPrefix(string(text), "\uFEFF")
	require.True(t, isMarked)
	rows, err := csv.NewReader(strings.NewReader(content)).ReadAll()
	require.NoError(t, err)
	return rows
}

func (s site) exportHasEveryRow(t *testing.T) {
	employees := map[string]bool{}
	for _, order := range s.scenario.Orders {
		if order.Environment == simulator.Production && order.Currency == "USD" {
			employees[order.Employee.Email] = true
		}
	}
	s.open(t, "/spend?currency=USD")
	s.awaitText(t, "#spend-employees", "The CSV has all")
	assert.Len(t, s.export(t, "spend-employees"), 1+len(employees))
}

func (s site) textStaysText(t *testing.T) {
	const markup = `<script>window.ran = true</script><img src=x onerror="window.ran = true">`
	providers := s.instance.Providers
	for i, name := range []string{markup, "=1+1", "+1", "-1", "@SUM(A1)"} {
		order := simulator.SampleOrder("named-"+strconv.Itoa(i), strconv.Itoa(10-3*i), "SEK")
		order.Program.Name, order.Organization = name, simulator.Organization{ID: "named", Name: markup}
		providers.PutOrder(order)
		s.instance.Send(t, providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order}))
	}
	program := simulator.SampleProgram("named", "5", "SEK")
	program.Name = markup
	providers.PutProgram(program)
	s.instance.Send(t, providers.VoucherWebhook(simulator.VoucherEvent{Type: simulator.VoucherCreated, Program: program}),
		simulator.Webhook{Kind: simulator.KindPayment, Body: []byte(markup)})
	s.instance.AwaitDrained(t)
	const harm = "[window.ran, document.body.querySelectorAll('script, img[src=x]').length]"

	s.open(t, "/vouchers?period=all&currency=SEK")
	s.awaitFigure(t, "vouchers-programs", "program", markup)
	s.await(t, harm, ",0")

	s.open(t, "/spend?period=all&currency=SEK")
	s.awaitText(t, "#spend-programs", markup)
	s.awaitText(t, "[name=organization]", markup)
	s.await(t, harm, ",0")
	assert.Equal(t, [][]string{
		{"program", "orders", "spend"}, {markup, "1", "10"}, {"'=1+1", "1", "7"}, {"'+1", "1", "4"}, {"'-1", "1", "1"}, {"'@SUM(A1)", "1", "-2"},
	}, s.export(t, "spend-programs"))

	s.open(t, "/pipeline")
	s.click(t, "#pipeline-stuck [data-column=event_key] button")
	s.awaitText(t, "dialog pre", markup)
	s.await(t, harm, ",0")
}

func (s site) deadEventIsReplayed(t *testing.T) {
	providers := s.instance.Providers
	order := simulator.SampleOrder("garbled", "42.5", "NOK")
	providers.PutOrder(order)
	providers.Override(simulator.KindReceipt, order.ID, simulator.Reply{Body: []byte(`{"order_id": "another", "order_type": "RIDES"}`)})
	s.instance.Send(t, providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order}))
	s.instance.AwaitDrained(t)
	providers.ClearOverride(simulator.KindReceipt, order.ID)

	s.open(t, "/pipeline")
	s.awaitText(t, "#pipeline-reasons", "of another order")
	s.typeInto(t, "[name=search]", " garbled "+kb.Enter)
	s.awaitFigure(t, "pipeline-search", "state", "Dead")
	s.click(t, "#pipeline-search [data-column=event_key] button")
	s.await(t, textOf("dialog .badge"), "Dead")
	s.click(t, "dialog [name=refetch]")
	s.click(t, "dialog .primary")
	s.awaitText(t, "dialog", "1 event queued again")
	s.instance.AwaitDrained(t)
	s.click(t, "dialog header button")
	s.awaitFigure(t, "pipeline-search", "state", "Stored")

	s.click(t, "#status .tools button")
	s.click(t, "dialog .primary")
	s.awaitText(t, "dialog", "queued again")

	s.open(t, "/spend?period=all&currency=NOK")
	s.awaitFigure(t, "spend-totals", "spend", "NOK 42.50")
}
