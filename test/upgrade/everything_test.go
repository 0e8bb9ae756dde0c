// Package upgrade opens, with the checkout's binary, data that a released binary wrote.
package upgrade

import (
	"cmp"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

func succeed(t *testing.T, instance *harness.Instance, args ...string) string {
	t.Helper()
	result := instance.CLI(t, args...)
	require.Zero(t, result.ExitCode, result.Stdout+result.Stderr)
	return result.Stdout
}

// corrections hide, on both sides, the results that later releases have corrected. Each has a test of its own.
var corrections = map[string]struct{ columns, condition string }{
	"statement_lines": {columns: "REPLACE if(order_id LIKE 'Other - %', '', order_id) AS order_id"},
	"spend":           {condition: "order_id NOT LIKE 'Other - %'"},
	"reconciliation":  {condition: "order_id NOT LIKE 'Other - %'"},
	"deliveries":      {columns: "EXCEPT (updated_at, subject_id)", condition: "NOT (source = 'receipt_lookup' AND subject_id LIKE 'Other - %')"},
}

// queriesOfAllViews name the columns that the running release has.
func queriesOfAllViews(t *testing.T, instance *harness.Instance) (queries []string) {
	for _, row := range instance.Rows(t, "SELECT table, arrayStringConcat(groupArray(name), ', ') FROM system.columns WHERE database = 'tallyhook' GROUP BY table") {
		view, columns, _ := strings.Cut(row, "|")
		correction := corrections[view]
		queries = append(queries, "SELECT * "+correction.columns+" FROM (SELECT "+columns+" FROM "+view+" WHERE "+cmp.Or(correction.condition, "1")+") ORDER BY ALL")
	}
	return queries
}

func TestEveryViewOfFormat1OpensWhole(t *testing.T) {
	t.Parallel()
	instance, _ := harness.StartPlayedRelease(t, harness.Format1, harness.Settings{"TALLYHOOK_RETRY_MISSING_FOR": "3s", "TALLYHOOK_POLL_INTERVAL": "0"})
	before := map[string][]string{}
	for _, query := range queriesOfAllViews(t, instance) {
		before[query] = instance.Rows(t, query)
		require.NotEmpty(t, before[query], query)
	}
	require.Len(t, before, 13)
	requireSameViews := func(when string) {
		for query, want := range before {
			assert.Equal(t, want, instance.Rows(t, query), "%s: %s", when, query)
		}
	}

	instance.Upgrade(t)
	requireSameViews("after the upgrade")
	succeed(t, instance, "doctor")
	succeed(t, instance, "audit")
	fetches := instance.Providers.Fetches()
	succeed(t, instance, "replay", "--all")
	instance.AwaitDrained(t)
	requireSameViews("after a replay")
	succeed(t, instance, "audit")
	assert.Equal(t, fetches, instance.Providers.Fetches())
}

func TestEventsThatFormat1LeftInTheBrokerAreFinished(t *testing.T) {
	t.Parallel()
	instance := harness.StartRelease(t, harness.Format1, nil)
	order, payment := simulator.SampleOrder("waiting", "4.25", "USD"), simulator.SamplePayment("waiting", 5000, "usd")
	instance.Providers.PutOrder(order)
	instance.Providers.PutPayment(payment)
	down := simulator.Fault{Status: http.StatusServiceUnavailable}
	instance.Providers.SetUberFault(down)
	instance.Providers.SetUltraPayFault(down)
	instance.Send(t, instance.Providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order}), instance.Providers.PaymentWebhook(simulator.PaymentCompleted, payment))
	instance.Kill()

	instance.Providers.SetUberFault(simulator.Fault{})
	instance.Providers.SetUltraPayFault(simulator.Fault{})
	instance.Upgrade(t)
	instance.Await(t, "SELECT order_id, amount FROM receipts", "waiting|4.25")
	instance.Await(t, "SELECT transaction_id, amount, verified FROM payments", "waiting|50|true")
}
