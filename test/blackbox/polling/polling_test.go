// Package polling_test checks from outside that polling makes up for lost webhooks.
package polling_test

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/pkg/events"
	"github.com/tallyhook/tallyhook/test/harness"
)

func rounds(t *testing.T, baseURL, source, outcome string) int {
	_, metrics := harness.Get(t, baseURL+"/metrics")
	match := regexp.MustCompile(fmt.Sprintf(`tallyhook_poll_rounds_total{outcome=%q,source=%q} (\d+)`, outcome, source)).FindStringSubmatch(metrics)
	require.NotNil(t, match, metrics)
	count, err := strconv.Atoi(match[1])
	require.NoError(t, err)
	return count
}

// awaitRounds waits for three more rounds with the outcome, of which two began after the call.
func awaitRounds(t *testing.T, baseURL, source, outcome string) {
	t.Helper()
	want := rounds(t, baseURL, source, outcome) + 3
	for deadline := time.Now().Add(teststack.Patience); rounds(t, baseURL, source, outcome) < want; time.Sleep(teststack.Tick) {
		require.True(t, time.Now().Before(deadline), "too few %s rounds of %s", outcome, source)
	}
}

func TestPollingMakesUpForLostWebhooks(t *testing.T) {
	nats, clickHouse := teststack.NATS(t), teststack.Warehouse(t)
	instance := harness.StartInstance(t, harness.Settings{
		"TALLYHOOK_NATS_URL": nats.URL(), "TALLYHOOK_CLICKHOUSE_URL": clickHouse.Server.WriterURL(),
		"TALLYHOOK_POLL_INTERVAL": "300ms", "TALLYHOOK_UBER_SANDBOX_ORGANIZATION_IDS": "named",
	})
	providers, console := instance.Providers, instance.Console.URL
	queues := teststack.Connect(t, broker.Options{URL: nats.URL()})
	const usage = "SELECT program_id, environment, status, usage_amount FROM voucher_programs ORDER BY 1"
	const payments = "SELECT transaction_id, status, verified FROM payments ORDER BY 1"
	storedPaymentPolls := func(t *testing.T) (count uint64) {
		teststack.AwaitEmpty(t, queues, events.InboxStream, events.FactsStream)
		require.NoError(t, clickHouse.Conn().QueryRow(t.Context(), "SELECT count() FROM tallyhook_store.payloads FINAL WHERE source = 'ultrapay_poll'").Scan(&count))
		return count
	}
	heard := simulator.SampleProgram("heard", "10", "USD")
	disputed := simulator.SamplePayment("disputed", 1000, "usd").WithStatus(simulator.StatusDisputed)

	t.Run("programs are found and refreshed", func(t *testing.T) {
		providers.SetSearchStyle(simulator.SearchStyle{Key: "data", MaxLimit: 1})
		unheard, sandboxed := simulator.SampleProgram("unheard", "20", "USD"), simulator.SampleProgram("sandboxed", "30", "USD")
		unheard.Status, unheard.EndsAt = simulator.ProgramComplete, time.Now().AddDate(0, 0, -10)
		sandboxed.Environment, sandboxed.OrganizationID = simulator.Sandbox, "named"
		for _, program := range []simulator.Program{heard, unheard, sandboxed} {
			providers.PutProgram(program)
		}
		instance.Send(t, providers.VoucherWebhook(simulator.VoucherEvent{Type: simulator.VoucherCreated, Program: heard}))
		instance.Await(t, usage, "heard|production|active|10", "sandboxed|sandbox|active|30", "unheard|production|complete|20")

		settledFetches := providers.FetchesOf(simulator.KindVoucher, "unheard")
		heard.Status, heard.EndsAt = simulator.ProgramComplete, time.Now()
		for _, lagging := range []string{"11", "12.5"} {
			heard.Usage = decimal.RequireFromString(lagging)
			providers.PutProgram(heard)
			instance.Await(t, "SELECT status, usage_amount FROM voucher_programs WHERE program_id = 'heard'", "complete|"+lagging)
		}
		assert.LessOrEqual(t, providers.FetchesOf(simulator.KindVoucher, "unheard"), settledFetches+1, "a round may have been under way")
	})

	t.Run("an unchanged payment is not stored, and a lost refund is", func(t *testing.T) {
		recent := simulator.SamplePayment("recent", 500, "usd")
		recent.CreatedAt, recent.CompletedAt = time.Now(), time.Now()
		providers.PutPayment(disputed)
		providers.PutPayment(recent)
		instance.Send(t, providers.PaymentWebhook(simulator.PaymentDisputed, disputed), providers.PaymentWebhook(simulator.PaymentCompleted, recent))
		instance.Await(t, payments, "disputed|disputed|true", "recent|succeeded|true")

		awaitRounds(t, console, "ultrapay_poll", "ok")
		stored, fetches := storedPaymentPolls(t), providers.FetchesOfKind(simulator.KindPayment)
		awaitRounds(t, console, "ultrapay_poll", "ok")
		assert.Greater(t, providers.FetchesOfKind(simulator.KindPayment), fetches)
		assert.Equal(t, stored, storedPaymentPolls(t))

		providers.PutPayment(recent.WithStatus(simulator.StatusRefunded))
		instance.Await(t, payments, "disputed|disputed|true", "recent|refunded|true")
	})

	t.Run("an outage queues nothing, and the dispute's outcome follows it", func(t *testing.T) {
		providers.SetUberFault(simulator.Fault{Status: 503})
		providers.SetUltraPayFault(simulator.Fault{Drop: true})
		awaitRounds(t, console, "voucher_poll", "failed")
		awaitRounds(t, console, "ultrapay_poll", "failed")
		providers.PutPayment(disputed.WithStatus(simulator.StatusDisputeLost))
		teststack.AwaitEmpty(t, queues, events.InboxStream, events.RetryStream)

		providers.SetUberFault(simulator.Fault{})
		providers.SetUltraPayFault(simulator.Fault{})
		instance.Await(t, payments, "disputed|dispute_lost|true", "recent|refunded|true")
		awaitRounds(t, console, "voucher_poll", "ok")
	})

	t.Run("polls add one delivery for each resource, and no events", func(t *testing.T) {
		instance.Await(t, "SELECT source, state, count() FROM deliveries GROUP BY ALL ORDER BY ALL",
			"ultrapay|stored|2", "ultrapay_poll|stored|2", "voucher|stored|1", "voucher_poll|stored|3")
		assert.Equal(t, []string{"1|2"}, instance.Rows(t, "SELECT (SELECT count() FROM voucher_events), (SELECT count() FROM payment_events)"))
	})

	t.Run("replaying every poll lets no older state win", func(t *testing.T) {
		instance.Stop(t)
		instance.Settings["TALLYHOOK_POLL_INTERVAL"] = "0"
		instance.StartAgain(t)
		result := instance.CLI(t, "replay", "--all")
		require.Zero(t, result.ExitCode, result.Stderr)
		teststack.AwaitEmpty(t, queues, events.InboxStream, events.RetryStream, events.FactsStream)
		assert.Equal(t, []string{"heard|production|complete|12.5", "sandboxed|sandbox|active|30", "unheard|production|complete|20"}, instance.Rows(t, usage))
		assert.Equal(t, []string{"disputed|dispute_lost|true", "recent|refunded|true"}, instance.Rows(t, payments))
	})
}

func TestAnEnricherNeedsNoClickHouse(t *testing.T) {
	settings := harness.Settings(harness.Providers(t).Settings()).With(harness.Settings{
		"TALLYHOOK_NATS_URL": teststack.NATS(t).URL(), "TALLYHOOK_POLL_INTERVAL": "100ms",
	})
	start := func(t *testing.T, clickHouseURL string) (*harness.Process, string) {
		address := harness.FreeAddress(t)
		process := harness.Start(t, settings.With(harness.Settings{"TALLYHOOK_METRICS_LISTEN": address, "TALLYHOOK_CLICKHOUSE_URL": clickHouseURL}), "enricher")
		process.AwaitReady(t, "http://"+address)
		return process, "http://" + address
	}

	t.Run("without a URL it says once that polling is off", func(t *testing.T) {
		process, _ := start(t, "")
		require.Zero(t, process.Stop(t))
		assert.Equal(t, 1, strings.Count(process.Output(), "polling is off"))
	})

	t.Run("while the server is down its rounds fail, and it stays ready", func(t *testing.T) {
		process, url := start(t, "clickhouse://"+harness.FreeAddress(t))
		awaitRounds(t, url, "voucher_poll", "failed")
		process.AwaitReady(t, url)
		_, metrics := harness.Get(t, url+"/metrics")
		assert.Contains(t, metrics, `tallyhook_poll_last_success_timestamp_seconds{source="voucher_poll"} 1.`)
		assert.Zero(t, process.Stop(t))
	})
}
