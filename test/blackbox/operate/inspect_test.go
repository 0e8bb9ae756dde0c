package operate

import (
	"bytes"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

func sourceOf(t *testing.T, status consoleapi.Status, name string) consoleapi.SourceStatus {
	t.Helper()
	for _, source := range status.Sources {
		if source.Source == name {
			return source
		}
	}
	require.FailNow(t, "status lacks the source "+name)
	return consoleapi.SourceStatus{}
}

func (s stack) awaitMetrics(t *testing.T, lines ...string) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		_, metrics := harness.Get(t, s.Console.URL+"/metrics")
		for _, line := range lines {
			assert.True(c, strings.Contains(metrics, "\n"+line), line)
		}
	}, teststack.Patience, 4*teststack.Tick)
}

func (s stack) listed(t *testing.T, args ...string) []string {
	t.Helper()
	var subjects []string
	for _, row := range decodeLines[consoleapi.Delivery](t, s.succeed(t, append([]string{"deliveries", "list", "--format", "json"}, args...)...)) {
		subjects = append(subjects, row.SubjectID)
	}
	return subjects
}

func TestInspecting(t *testing.T) {
	t.Parallel()
	s := startStack(t, nil)
	const oddID = `o'dd\t? {x:String}`
	paid := simulator.SamplePayment(oddID, 1999, "usd")
	s.Providers.PutPayment(paid)
	s.Send(t, s.Providers.PaymentWebhook(simulator.PaymentCompleted, paid))
	fine := s.storeReceipt(t, simulator.SampleOrder("fine", "12.99", "USD"))
	s.Send(t, fine)
	blank := simulator.SampleOrder("blank", "1", "USD")
	blank.Transactions = nil
	s.Providers.PutOrder(blank)
	s.awaitState(t, s.sendReceipt(t, simulator.SampleOrder("blank", "1", "USD")), "stored")
	between := time.Now().Format(time.RFC3339Nano)
	s.awaitState(t, s.sendReceipt(t, simulator.SampleOrder("unknown", "1", "USD")), "dead")
	s.drain(t)
	s.Providers.Override(simulator.KindReceipt, "slow", simulator.Reply{Status: http.StatusServiceUnavailable})
	s.awaitState(t, s.sendReceipt(t, simulator.SampleOrder("slow", "1", "USD")), "pending")

	t.Run("status", func(t *testing.T) {
		require.EventuallyWithT(t, func(c *assert.CollectT) {
			output := s.succeed(t, "status", "--format", "json")
			assert.Regexp(c, `\{"source":"receipt","last_event_at":"20[^"]+Z","stored":2,"pending":1,"ignored":0,"dead":1,"backlog_batches":1,"oldest_wait_seconds":[1-9]\d*\}`, output)
			assert.Contains(c, output, `{"source":"voucher","last_event_at":null,"stored":0,"pending":0,"ignored":0,"dead":0,"backlog_batches":0,"oldest_wait_seconds":0}`)
			assert.Contains(c, output, `"receipts_without_amount":1,"refused_calls":[],"trouble":[],"errors":[]}`)
		}, teststack.Patience, 4*teststack.Tick)
		table := s.succeed(t, "status")
		assert.Regexp(t, `(?m)^voucher +never +0 +0 +0 +0 +0 +0s$`, table)
		assert.Contains(t, table, "Receipts without an amount: 1")
		assert.Contains(t, table, "deliveries list --state dead")
		requireRefused(t, s.CLI(t, "status", "--format", "xml"), "not one of table, json")
	})

	t.Run("metrics of every role", func(t *testing.T) {
		s.awaitMetrics(t,
			`tallyhook_ingest_requests_total{outcome="accepted",route="/webhooks/uber"} 5`,
			`tallyhook_ingest_ack_seconds_count{route="/webhooks/uber"} 5`,
			`tallyhook_ingest_batch_events_sum 6`,
			`tallyhook_enricher_events_total{source="receipt",state="dead"} 1`,
			`tallyhook_enricher_fetches_total{outcome="404",source="receipt"} 1`,
			`tallyhook_sink_insert_failures_total 0`,
			`tallyhook_sink_lag_seconds_count`,
			`tallyhook_deliveries{source="receipt",state="stored"} 2`,
			`tallyhook_deliveries{source="voucher",state="dead"} 0`,
			`tallyhook_queue_batches{source="receipt",stream="RETRY"} 1`,
			`tallyhook_queue_batches{source="receipt",stream="INBOX"} 0`,
			`tallyhook_receipts_without_amount{environment="production"} 1`,
			`tallyhook_server_up{server="clickhouse"} 1`,
		)
	})

	t.Run("list", func(t *testing.T) {
		assert.Equal(t, []string{"slow", "unknown", "blank", "fine", oddID}, s.listed(t))
		assert.Equal(t, []string{"slow", "unknown"}, s.listed(t, "--state", "dead,Pending"))
		assert.Equal(t, []string{"slow", "unknown"}, s.listed(t, "--since", between))
		assert.Equal(t, []string{"blank", "fine"}, s.listed(t, "--source", "receipt", "--until", between, "--since", "1d"))
		assert.Equal(t, []string{oddID}, s.listed(t, "--id", oddID))
		assert.Equal(t, []string{"fine"}, s.listed(t, "--id", fine.EventID))
		assert.Empty(t, s.listed(t, "--source", "voucher"))

		cut := s.CLI(t, "deliveries", "list", "--limit", "2")
		assert.Regexp(t, `unknown +dead +1 +Uber's API answered 404`, cut.Stdout)
		assert.NotContains(t, cut.Stdout, "blank")
		assert.Contains(t, cut.Stderr, "--limit 0")
		requireRefused(t, s.CLI(t, "deliveries", "list", "--state", "gone"), "not one of pending, stored, ignored, dead")
		requireRefused(t, s.CLI(t, "deliveries", "list", "--state", ""), "--state is empty")
		requireRefused(t, s.CLI(t, "deliveries", "lsit"), "unknown command")
	})

	t.Run("show", func(t *testing.T) {
		shown := decodeLines[consoleapi.Delivery](t, s.succeed(t, "deliveries", "show", "fine", "--format", "json"))
		require.Len(t, shown, 1)
		assert.Equal(t, fine.EventID, shown[0].EventKey)
		require.Len(t, shown[0].Copies, 2)
		for _, arrival := range shown[0].Copies {
			assert.Equal(t, string(fine.Body), arrival.Body)
			require.Len(t, arrival.Resources, 1)
			assert.Equal(t, string(simulator.SampleOrder("fine", "12.99", "USD").Receipt()), arrival.Resources[0].Body)
		}
		assert.Regexp(t, `State +dead\nAttempts +1\nReason +Uber's API answered 404`, s.succeed(t, "deliveries", "show", "unknown"))
		assert.Contains(t, s.succeed(t, "deliveries", "show", oddID), "payment.completed")
		requireRefused(t, s.CLI(t, "deliveries", "show", "fine", "--source", "voucher"), `no event has the key or id "fine"`)
		requireRefused(t, s.CLI(t, "deliveries", "show", "fine", "--source", ""), "--source is empty")
	})

	t.Run("show masks voucher codes", func(t *testing.T) { testMasking(t, s) })

	t.Run("doctor", func(t *testing.T) {
		results, exitCode := s.doctor(t)
		assert.Zero(t, exitCode)
		tokens := s.Providers.TokenRequests()
		for _, name := range []string{
			"nats", "nats_streams", "nats_backlog", "nats_fsync", "nats_payload_limit", "clickhouse", "clickhouse_schema", "clickhouse_fsync",
			"clickhouse_reader", "uber_webhooks", "ultrapay_webhooks", "uber_receipts", "uber_vouchers", "ultrapay_api",
		} {
			requireCheck(t, results[name], consoleapi.CheckOK, "")
		}
		assert.Regexp(t, `(?m)^ok +nats_fsync +sync_interval is always`, s.succeed(t, "doctor"))
		assert.Equal(t, tokens, s.Providers.TokenRequests())
	})

	t.Run("a wrong signing key is counted, and logged at once but not each time", func(t *testing.T) {
		sender := s.Providers.Sender(s.PublicURL)
		defer sender.Close()
		sender.SigningKey = "another key"
		for range 50 {
			response, err := sender.Post(t.Context(), fine)
			require.NoError(t, err)
			require.Equal(t, http.StatusUnauthorized, response.Status)
		}
		s.awaitMetrics(t, `tallyhook_ingest_requests_total{outcome="wrong_signature",route="/webhooks/uber"} 50`)
		logged := strings.Count(s.Output(), "reason=wrong_signature")
		assert.Positive(t, logged)
		assert.Less(t, logged, 5)
		results, _ := s.doctor(t)
		requireCheck(t, results["uber_webhooks"], consoleapi.CheckWarning, "TALLYHOOK_UBER_SIGNING_KEYS")
	})
}

func testMasking(t *testing.T, s stack) {
	program := simulator.SampleProgram("gifts", "0", "USD")
	program.Description = "Hand out SIMCODE00002 at the door"
	s.Providers.PutProgram(program)
	whole := s.Providers.VoucherWebhook(simulator.VoucherEvent{
		Type: simulator.VoucherCodeDistributed, Program: program, Recipients: simulator.SampleRecipients(3),
	})
	broken := simulator.Webhook{Kind: simulator.KindVoucher}
	broken.Body = append([]byte("\x1b[2J"), whole.Body[:bytes.LastIndex(whole.Body, []byte("SIMCODE"))+9]...)
	s.Send(t, whole, broken)
	s.awaitState(t, whole, "stored")
	const brokenKey = "FROM deliveries WHERE startsWith(event_key, 'sha256:') AND state = 'dead'"
	s.Await(t, "SELECT count() "+brokenKey, "1")

	for key, masks := range map[string]int{whole.EventID: 4, s.Rows(t, "SELECT event_key "+brokenKey)[0]: 3} {
		_, answer := harness.Get(t, s.Console.URL+consoleapi.Prefix+consoleapi.DeliveriesPath+"?id="+key)
		for _, output := range []string{answer, s.succeed(t, "deliveries", "show", key)} {
			assert.NotContains(t, output, "SIMCODE")
			assert.NotContains(t, output, "\x1b")
			assert.Contains(t, output, "guest-0002@example.com")
			assert.Equal(t, masks, strings.Count(output, "[masked]"), output)
		}
	}
}
