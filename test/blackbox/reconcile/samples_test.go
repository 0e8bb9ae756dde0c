//go:build samples

package reconcile_test

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestSampleOfARealStatementReconciles(t *testing.T) {
	path := filepath.Join(os.Getenv("PROVIDER_SAMPLES"), "uber-statement-kenya-2021.csv")
	b := books{harness.StartInstance(t, nil), t, "kenya"}
	orders := ordersOfSample(t, path, b.organization)
	require.Len(t, orders, 277)
	for _, order := range orders {
		b.Providers.PutOrder(order)
	}
	b.deliver(orders[:250]...)

	output := b.run(0, "reconcile", path)
	t.Log(output)
	assert.Regexp(t, `matched +250 .*\n +recovered +27 `, output)
	assert.Equal(t, []string{"277|213140|KES|213140"}, b.rows("count(), sum(amount), any(currency), sum(account_amount)", "spend"))
	assert.Equal(t, []string{"10146"}, b.rows("sumIf(amount, order_id = '')", "statement_lines"))
	assert.Equal(t, []string{"278|278"}, b.rows("countIf(last_name != ''), countIf(program_name != '')", "statement_lines"))
	assert.Equal(t, 277, b.Providers.Fetches())
	assert.Equal(t, []string{"stored"}, b.Rows(t, "SELECT DISTINCT state FROM deliveries"))
	for panel, want := range map[string]string{"spend-totals": `"row":[213140,277,`, "spend-tax_and_tips": `"row":["service & technology fee",3,0,10146]`} {
		_, answer := harness.Get(t, b.Console.URL+"/api/v1/panels/"+panel+"?currency=KES")
		t.Log(answer)
		assert.Contains(t, answer, want)
	}
}

// ordersOfSample reads the file without the product's reader.
func ordersOfSample(t *testing.T, path, organization string) (orders []simulator.Order) {
	const id, requestDate, requestTime, amount = 0, 2, 3, 31
	file, err := os.Open(path)
	require.NoError(t, err)
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	require.NoError(t, err)
	places := map[string]int{}
	for _, row := range rows[1:] {
		if strings.HasPrefix(row[id], "Other") {
			continue
		}
		if place, seen := places[row[id]]; seen {
			orders[place] = orders[place].AdjustedTo(orders[place].Total().Add(decimal.RequireFromString(row[amount])).String())
			continue
		}
		order := simulator.SampleOrder(row[id], row[amount], "KES")
		order.Organization.ID = organization
		order.RequestedAt, err = time.Parse("1/2/2006 3:04PM", row[requestDate]+" "+row[requestTime])
		require.NoError(t, err)
		places[row[id]], orders = len(orders), append(orders, order)
	}
	return orders
}
