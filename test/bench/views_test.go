package bench

import (
	"flag"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/tallyhook/tallyhook/dashboards"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

var historySize = flag.Int("orders", 3_000_000, "receipts, statement lines and payments under BenchmarkViews")

var lastMonth = time.Date(time.Now().Year(), time.Now().Month()-1, 1, 0, 0, 0, 0, time.UTC)

func viewQueries(order string) [][2]string {
	month := fmt.Sprintf("BETWEEN '%s' AND '%s'", lastMonth.Format(time.DateTime), lastMonth.AddDate(0, 1, 0).Add(-time.Second).Format(time.DateTime))
	const total = "SELECT currency, count(), sum(amount) FROM "
	return [][2]string{
		{"month-of-spend", total + "spend WHERE occurred_at " + month + " GROUP BY ALL"},
		{"month-of-reconciliation", "SELECT verdict, currency, count(), sum(statement_amount) FROM reconciliation WHERE occurred_at " + month + " GROUP BY ALL"},
		{"month-of-payments", "SELECT status, currency, sum(amount) FROM payments WHERE occurred_at " + month + " GROUP BY ALL"},
		{"month-of-receipts", total + "receipts WHERE requested_at " + month + " GROUP BY ALL"},
		{"latest-100-payments", "SELECT * FROM payments ORDER BY occurred_at DESC LIMIT 100"},
		{"one-order", "SELECT * FROM spend WHERE order_id = '" + order + "'"},
		{"all-spend", total + "spend GROUP BY ALL"},
		{"all-reconciliation", "SELECT verdict, currency, count(), sum(statement_amount) FROM reconciliation GROUP BY ALL"},
		{"all-payments", "SELECT status, currency, sum(amount) FROM payments GROUP BY ALL"},
		{"all-statement-lines", total + "statement_lines GROUP BY ALL"},
		{"all-receipts", total + "receipts GROUP BY ALL"},
	}
}

// BenchmarkViews times plain queries through the console: in the release of format 1, after the upgrade, with a tenth
// of the history, and with 2,000 changes, before and after they are settled. After the upgrade, a query may take only 1 GiB.
func BenchmarkViews(b *testing.B) {
	figures := map[string]map[string]float64{}
	measure := func(h history, queries [][2]string, unit, settings string) {
		for _, query := range queries {
			if figures[query[0]] == nil {
				figures[query[0]] = map[string]float64{}
			}
			figures[query[0]][unit] = medianMillis(func() { require.NotEmpty(b, h.Rows(b, query[1]+settings)) })
		}
	}
	const oneGiB = " SETTINGS max_memory_usage = 1073741824"
	tenth := startHistory(b, *historySize/10)
	queries := viewQueries(tenth.Rows(b, "SELECT order_id FROM receipts LIMIT 1")[0])
	tenth.upgrade(b)
	measure(tenth, queries, "tenth-ms", oneGiB)
	tenth.Stop(b)

	whole := startHistory(b, *historySize)
	measure(whole, queries, "format-1-ms", "")
	migrated, settled := whole.upgrade(b)
	measure(whole, queries, "ms", oneGiB)
	b.Run("upgrade", func(b *testing.B) { report(b, map[string]float64{"migrated-s": migrated, "settled-s": settled}) })
	whole.change(b, 2000)
	measure(whole, queries, "changed-ms", oneGiB)
	require.NoError(b, whole.store.Settle(b.Context(), nil))
	measure(whole, queries, "resettled-ms", oneGiB)
	whole.timePages(b)
	for _, query := range queries {
		b.Run(query[0], func(b *testing.B) {
			times := figures[query[0]]
			times["format-1:now"], times["now:tenth"] = times["format-1-ms"]/times["ms"], times["ms"]/times["tenth-ms"]
			report(b, times)
		})
	}
}

// medianMillis is of five runs, or of fewer if they take seconds.
func medianMillis(work func()) float64 {
	var times []float64
	for began := time.Now(); len(times) < 5 && time.Since(began) < 6*time.Second; {
		start := time.Now()
		work()
		times = append(times, time.Since(start).Seconds()*1000)
	}
	return median(times)
}

// timePages asks for all that a page needs for one month, three panels at a time, as the browser does.
func (h history) timePages(b *testing.B) {
	catalog, err := dashboards.Load()
	require.NoError(b, err)
	values := url.Values{
		"currency": {"USD"}, "from": {lastMonth.Format(time.DateOnly)}, "to": {lastMonth.AddDate(0, 1, 0).Format(time.DateOnly)},
		"order": h.Rows(b, "SELECT order_id FROM receipts LIMIT 1"),
	}
	for _, page := range catalog.Pages {
		var paths []string
		for _, id := range panelsOf(page) {
			paths = append(paths, "/panels/"+id+"?"+values.Encode())
		}
		if page.ID == "close" {
			paths = append(paths, consoleapi.MonthsPath+"/"+lastMonth.Format("2006-01")+"?organization=organization-0")
		}
		b.Run("page-"+page.ID, func(b *testing.B) {
			report(b, map[string]float64{"ms": medianMillis(func() {
				var browser errgroup.Group
				browser.SetLimit(3)
				for _, path := range paths {
					browser.Go(func() error { return h.fetch(b, path) })
				}
				require.NoError(b, browser.Wait())
			})})
		})
	}
}

// panelsOf includes those that fill the page's filters.
func panelsOf(page dashboards.Page) (ids []string) {
	takes := func(name string) bool {
		return slices.ContainsFunc(page.Panels, func(panel dashboards.Panel) bool { return slices.Contains(panel.Parameters, name) })
	}
	for id, needed := range map[string]bool{
		page.Currencies: page.Currencies != "", dashboards.OrganizationChoices: takes("organization"),
		"filters-billing_currencies": takes("currencies") && takes("organization"), "filters-months": page.ID == "close",
	} {
		if needed {
			ids = append(ids, id)
		}
	}
	for _, panel := range page.Panels {
		if panel.ID != "pipeline-search" {
			ids = append(ids, panel.ID)
		}
	}
	return ids
}

func (h history) fetch(b *testing.B, path string) error {
	body, err := h.Console.Send(b.Context(), http.MethodGet, path, "", nil)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	defer body.Close()
	answer, err := io.ReadAll(body)
	if err == nil && strings.HasPrefix(path, "/panels/") && !strings.Contains(string(answer), `{"done":true}`) {
		err = fmt.Errorf("%s: %.300s", path, answer)
	}
	return err
}
