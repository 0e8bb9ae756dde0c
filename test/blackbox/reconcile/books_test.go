package reconcile_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

// books are one organization's share of an instance, so that tests can run side by side.
type books struct {
	*harness.Instance
	t            *testing.T
	organization string
}

func at(text string) time.Time {
	moment, err := time.Parse("2006-01-02 15:04", "2026-"+text)
	if err != nil {
		panic(err)
	}
	return moment
}

// order is known to Uber's API, and is booked 24 minutes after it was requested.
func (b books) order(name, requested, fare, currency string) simulator.Order {
	order := simulator.SampleOrder(b.organization+"-"+name, fare, currency)
	order.Organization.ID, order.RequestedAt = b.organization, at(requested)
	order.Transactions[0].Time = order.RequestedAt.Add(order.Duration)
	b.Providers.PutOrder(order)
	return order
}

// deliver sends the orders' webhooks, and waits for their receipts.
func (b books) deliver(orders ...simulator.Order) {
	b.t.Helper()
	for _, order := range orders {
		b.Providers.PutOrder(order)
		b.Send(b.t, b.Providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order}))
	}
	for _, order := range orders {
		b.Await(b.t, "SELECT count() FROM receipts WHERE order_id = '"+order.ID+"'", "1")
	}
}

func (b books) file(content []byte) string {
	b.t.Helper()
	path := filepath.Join(b.t.TempDir(), "statement.csv")
	require.NoError(b.t, os.WriteFile(path, content, 0o600))
	return path
}

func (b books) statement(orders ...simulator.Order) string {
	return b.file(simulator.StatementOf(orders...).CSV())
}

func (b books) rows(columns, view string) []string {
	b.t.Helper()
	return b.Rows(b.t, fmt.Sprintf("SELECT %s FROM %s WHERE organization_id = '%s' ORDER BY ALL", columns, view, b.organization))
}

type report struct {
	Files []consoleapi.Statement
	consoleapi.Reconciliation
}

func (b books) reconcile(exitCode int, args ...string) report {
	b.t.Helper()
	return b.reconcileUnnamed(exitCode, append(args, "--organization", b.organization)...)
}

func (b books) reconcileUnnamed(exitCode int, args ...string) report {
	b.t.Helper()
	result := b.CLI(b.t, append([]string{"reconcile", "--format", "json"}, args...)...)
	require.Equal(b.t, exitCode, result.ExitCode, result.Stdout+result.Stderr)
	var decoded report
	require.NoError(b.t, json.Unmarshal([]byte(result.Stdout), &decoded))
	return decoded
}

// counts are those of matched, recovered, still missing, amount differs and not on the statement.
func (r report) counts() (lines []string) {
	for _, c := range r.Currencies {
		line := c.Currency
		for _, tally := range []consoleapi.Tally{c.Matched, c.Recovered, c.StillMissing, c.AmountDiffers, c.NotOnStatement} {
			line += " " + strconv.Itoa(tally.Orders)
		}
		lines = append(lines, line)
	}
	return lines
}

func shareInstance(t *testing.T, tests map[string]func(*testing.T, books)) {
	instance := harness.StartInstance(t, nil)
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, books{Instance: instance, t: t, organization: name})
		})
	}
}
