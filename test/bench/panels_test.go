package bench

import (
	_ "embed"
	"flag"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/dashboards"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

var (
	panelReceipts = flag.Int("panel-receipts", 5_000_000, "receipts under BenchmarkPanels")
	billedPercent = flag.Int("billed-percent", 10, "share of those that are on statements too")
)

//go:embed testdata/panels.sql
var panelData string

// BenchmarkPanels asks the console for each panel, one at a time, over all time and over the 90 days that a page opens with.
func BenchmarkPanels(b *testing.B) {
	store := teststack.Warehouse(b)
	fillForPanels(b, store, *panelReceipts)
	instance := harness.StartInstance(b, harness.Settings{
		"TALLYHOOK_CLICKHOUSE_URL": store.Server.WriterURL(), "TALLYHOOK_CLICKHOUSE_READER_URL": store.Server.ReaderURL(),
		"TALLYHOOK_UBER_CLIENT_ID": "", "TALLYHOOK_UBER_CLIENT_SECRET": "", "TALLYHOOK_UBER_SIGNING_KEYS": "",
		"TALLYHOOK_ULTRAPAY_PUBLIC_KEY": "", "TALLYHOOK_ULTRAPAY_SECRET_KEY": "", // Or else it would poll for the rows made here.
	})
	require.Equal(b, []string{strconv.Itoa(*panelReceipts)}, instance.Rows(b, "SELECT count() FROM receipts"))
	catalog, err := dashboards.Load()
	require.NoError(b, err)
	values := url.Values{"currency": {"USD"}, "search": instance.Rows(b, "SELECT order_id FROM receipts LIMIT 1")}
	periods := map[string]string{"all-time-ms": "", "90-days-ms": time.Now().AddDate(0, 0, -90).Format(time.DateOnly)}

	slowest := map[string]float64{}
	for _, panel := range catalog.Panels {
		b.Run(panel.ID, func(b *testing.B) {
			figures := map[string]float64{}
			for unit, from := range periods {
				values.Set("from", from)
				path := "/panels/" + panel.ID + "?" + values.Encode()
				figures[unit] = median([]float64{timePanel(b, instance, path), timePanel(b, instance, path), timePanel(b, instance, path)})
				slowest[unit] = max(slowest[unit], figures[unit])
			}
			report(b, figures)
		})
	}
	b.Run("slowest", func(b *testing.B) { report(b, slowest) })
}

func timePanel(b *testing.B, instance *harness.Instance, path string) (millis float64) {
	start := time.Now()
	body, err := instance.Console.Send(b.Context(), http.MethodGet, path, "", nil)
	require.NoError(b, err)
	defer body.Close()
	answer, err := io.ReadAll(body)
	millis = float64(time.Since(start).Milliseconds())
	require.NoError(b, err)
	require.Contains(b, string(answer), `{"row":`)
	require.Contains(b, string(answer), `{"done":true}`)
	return millis
}

// fillForPanels leaves each table as steady ingestion does: a few parts of falling
// size that all overlap, and some rows that a later part replaces. Merges stay off,
// as a single part would make FINAL nearly free.
func fillForPanels(b *testing.B, store teststack.Store, orders int) {
	ctx := clickhouse.Context(b.Context(), clickhouse.WithSettings(clickhouse.Settings{
		"min_insert_block_size_rows": 10 * orders, "min_insert_block_size_bytes": 0,
	}))
	for _, table := range []string{"receipts", "receipt_events", "statement_copies", "payments", "voucher_events", "deliveries"} {
		require.NoError(b, store.Conn().Exec(ctx, "SYSTEM STOP MERGES tallyhook_store."+table))
	}
	end := int(time.Now().Unix())
	addPart := func(first, count, stride int) {
		var replacements []string
		for name, value := range map[string]int{
			"first": first, "count": count, "stride": stride, "orders": orders, "billed": orders * *billedPercent / 100, "end": end,
		} {
			replacements = append(replacements, fmt.Sprintf("{%s:UInt32}", name), strconv.Itoa(value))
		}
		for statement := range strings.SplitAfterSeq(strings.TrimSpace(strings.NewReplacer(replacements...).Replace(panelData)), ";\n") {
			require.NoError(b, store.Conn().Exec(ctx, statement), statement)
		}
	}
	first := 0
	for _, permille := range []int{640, 880, 970, 994, 1000} {
		next := orders * permille / 1000
		addPart(first, next-first, 1)
		first = next
	}
	addPart(0, orders, 50)
}
