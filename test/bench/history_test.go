package bench

import (
	_ "embed"
	"fmt"
	"log/slog"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/test/harness"
)

//go:embed testdata/history.sql
var historySQL string

// history is an installation that the release of format 1 has filled.
type history struct {
	*harness.Instance
	store *warehouse.Warehouse
}

func startHistory(b *testing.B, orders int) history {
	server := teststack.ClickHouse(b)
	store, err := warehouse.Open(b.Context(), warehouse.Options{URL: server.WriterURL(), Logger: slog.New(slog.DiscardHandler)})
	require.NoError(b, err)
	b.Cleanup(func() { require.NoError(b, store.Close()) })
	h := history{store: store, Instance: harness.StartRelease(b, harness.Format1, harness.Settings{
		"TALLYHOOK_CLICKHOUSE_URL": server.WriterURL(), "TALLYHOOK_CLICKHOUSE_READER_URL": server.ReaderURL(), "TALLYHOOK_POLL_INTERVAL": "0",
	})}
	h.fill(b, orders)
	return h
}

// fill inserts a few parts of falling size, and some rows that a later part replaces. ClickHouse merges them as it likes.
func (h history) fill(b *testing.B, orders int) {
	ctx := clickhouse.Context(b.Context(), clickhouse.WithSettings(clickhouse.Settings{"min_insert_block_size_rows": 10 * orders, "min_insert_block_size_bytes": 0}))
	end := int(time.Now().Unix())
	addPart := func(first, count, stride int) {
		var replacements []string
		for name, value := range map[string]int{"first": first, "count": count, "stride": stride, "orders": orders, "end": end} {
			replacements = append(replacements, fmt.Sprintf("{%s:UInt32}", name), strconv.Itoa(value))
		}
		for statement := range strings.SplitAfterSeq(strings.TrimSpace(strings.NewReplacer(replacements...).Replace(historySQL)), ";\n") {
			require.NoError(b, h.store.Conn().Exec(ctx, statement), statement)
		}
	}
	first := 0
	for _, permille := range []int{640, 880, 970, 994, 1000} {
		next := orders * permille / 1000
		addPart(first, next-first, 1)
		first = next
	}
	addPart(0, orders, 50)
	require.NoError(b, h.store.Conn().Exec(ctx, "DROP VIEW tallyhook_store.made_lines"))
	h.awaitMerges(b)
}

func (h history) awaitMerges(b *testing.B) {
	for quiet := 0; quiet < 3; time.Sleep(time.Second) {
		var merges uint64
		require.NoError(b, h.store.Conn().QueryRow(b.Context(), "SELECT count() FROM system.merges").Scan(&merges))
		if quiet++; merges > 0 {
			quiet = 0
		}
	}
}

// upgrade returns the seconds until the tables are migrated, and until the views are settled. It leaves
// only a console running, so that nothing settles the changes that a benchmark makes afterwards.
func (h history) upgrade(b *testing.B) (migrated, settled float64) {
	h.Stop(b)
	began := time.Now()
	_, err := h.store.Migrate(b.Context())
	require.NoError(b, err)
	migrated = time.Since(began).Seconds()
	require.NoError(b, h.store.Settle(b.Context(), nil))
	settled = time.Since(began).Seconds()
	h.Process = harness.Start(b, h.Settings.With(harness.Settings{"TALLYHOOK_NATS_URL": teststack.NATS(b).URL(), "TALLYHOOK_METRICS_LISTEN": "127.0.0.1:0"}), "console")
	h.AwaitReady(b, h.Console.URL)
	h.awaitMerges(b)
	return migrated, settled
}

// change corrects old orders and payments, spread over all months.
func (h history) change(b *testing.B, count int) {
	for _, sql := range []string{
		"INSERT INTO tallyhook_store.receipts SELECT * REPLACE (amount + 1 AS amount, now64(6) AS fetched_at) FROM tallyhook_store.receipts ORDER BY cityHash64(order_id) LIMIT %d",
		"INSERT INTO tallyhook_store.payments SELECT * REPLACE ('again' AS event_key) FROM tallyhook_store.payments ORDER BY cityHash64(transaction_id) LIMIT %d",
	} {
		require.NoError(b, h.store.Conn().Exec(b.Context(), fmt.Sprintf(sql, count)))
	}
}
