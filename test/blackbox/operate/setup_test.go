package operate

import (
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

func TestASetUpThatIsNearlyRight(t *testing.T) {
	t.Parallel()
	providers := harness.Providers(t)
	settings := refundKey(t, simulator.UberPaySigner())
	for name, value := range providers.Settings() {
		settings[name] = `"` + value + `"`
	}
	s := stack{Instance: harness.StartInstanceWith(t, providers, settings)}

	t.Run("doctor warns of an app that gets only the older receipt event", func(t *testing.T) {
		checks, _ := s.doctor(t)
		requireCheck(t, checks["uber_receipt_events"], consoleapi.CheckOK, "")
		legacy := providers.LegacyReceiptWebhook()
		s.Send(t, legacy)
		s.awaitState(t, legacy, "ignored")
		checks, _ = s.doctor(t)
		requireCheck(t, checks["uber_receipt_events"], consoleapi.CheckWarning, "business_order.receipt")
		s.storeReceipt(t, simulator.SampleOrder("new", "5", "USD"))
		checks, _ = s.doctor(t)
		requireCheck(t, checks["uber_receipt_events"], consoleapi.CheckOK, "")
	})

	t.Run("quotes, stray slashes and a charset as the encoding lose nothing", func(t *testing.T) {
		for _, path := range []string{"/webhooks/uber/", "//webhooks/uber"} {
			order := simulator.SampleOrder(strings.ReplaceAll(path, "/", "-"), "5", "USD")
			providers.PutOrder(order)
			webhook := providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order})
			webhook.Path = path
			webhook.Header.Set("Content-Encoding", "UTF-8")
			s.Send(t, webhook)
			s.awaitState(t, webhook, "stored")
		}
		refunds := providers.RefundSender(s.PublicURL)
		refunds.URL += "/"
		answer, err := refunds.Deliver(t.Context(), []byte(`{"id":"r","original_transaction_id":"t","original_merchant_reference":"m","amount":{"value":1,"currency":"BRL"}}`))
		require.NoError(t, err)
		assert.Equal(t, http.StatusCreated, answer.HTTPStatus)
		assert.NotContains(t, s.succeed(t, "status"), "Refused")
	})
}

func TestRefusedCallsReachAConsoleThatRunsApart(t *testing.T) {
	t.Parallel()
	const token = "simulated"
	store, providers := teststack.Warehouse(t), harness.Providers(t)
	s := stack{Instance: &harness.Instance{Providers: providers, Settings: harness.Settings(providers.Settings()).With(harness.Settings{
		"TALLYHOOK_NATS_URL": teststack.NATS(t).URL(), "TALLYHOOK_CLICKHOUSE_URL": store.Server.WriterURL(), "TALLYHOOK_METRICS_LISTEN": "127.0.0.1:0",
	})}}
	console := s.withConsole(t, nil)
	checks, _ := console.doctor(t)
	requireCheck(t, checks["webhooks"], consoleapi.CheckUnknown, "no ingest has reported")

	address := harness.FreeAddress(t)
	startIngest := func(changes harness.Settings) *harness.Process {
		ingest := harness.Start(t, s.Settings.With(harness.Settings{"TALLYHOOK_LISTEN": address, "TALLYHOOK_ULTRAPAY_URL_TOKENS": token}).With(changes), "ingest")
		ingest.AwaitReady(t, "http://"+address)
		return ingest
	}
	ingest := startIngest(harness.Settings{"TALLYHOOK_UBER_SIGNING_KEYS": ""})
	sender := providers.Sender("http://" + address)
	defer sender.Close()
	for path, status := range map[string]int{
		"/webhooks/uber": 404, "/webhook/ultrapay/" + token: 404, "/webhooks/ultrapay/other-token": 401, "/webhooks/ultrapay/" + token: 200,
	} {
		response, err := sender.Post(t.Context(), simulator.Webhook{Kind: simulator.KindReceipt, Path: path, Body: []byte("{}")})
		require.NoError(t, err)
		assert.Equal(t, status, response.Status, path)
	}
	status, _ := harness.Get(t, "http://"+address+"/webhooks/ultrapay/"+token)
	assert.Equal(t, http.StatusMethodNotAllowed, status)

	awaitRefusals := func() {
		require.EventuallyWithT(t, func(c *assert.CollectT) {
			status, err := consoleapi.Get[consoleapi.Status](t.Context(), console.Console, consoleapi.StatusPath)
			require.NoError(c, err)
			var refused []string
			for _, calls := range status.RefusedCalls {
				refused = append(refused, calls.Method+" "+calls.Path+" "+calls.Reason)
				assert.EqualValues(c, 1, calls.Count)
				assert.WithinDuration(c, time.Now(), calls.LastAt, time.Hour)
			}
			assert.ElementsMatch(c, []string{
				"POST /webhooks/uber source_off", "POST /webhook/ultrapay/<hidden> no_route",
				"POST /webhooks/ultrapay/<token> wrong_token", "GET /webhooks/ultrapay/<token> method_not_allowed",
			}, refused)
		}, teststack.Patience, teststack.Tick)
	}
	awaitRefusals()
	printed := console.CLI(t, "status").Stdout
	assert.Regexp(t, `POST /webhooks/uber +source_off +1 .*TALLYHOOK_UBER_SIGNING_KEYS`, printed)
	checks, exitCode := console.doctor(t)
	assert.Equal(t, 1, exitCode)
	requireCheck(t, checks["uber_webhooks"], consoleapi.CheckFailed, "TALLYHOOK_UBER_SIGNING_KEYS is not set")
	assert.Contains(t, console.CLI(t, "status").Stderr, "TROUBLE (uber_webhooks)")
	requireCheck(t, checks["ultrapay_webhooks"], consoleapi.CheckWarning, "guessable")
	requireCheck(t, checks["uberpay_calls"], consoleapi.CheckOff, "")
	requireCheck(t, checks["webhook_paths"], consoleapi.CheckWarning, "/webhook/ultrapay/<hidden>")
	for _, secret := range []string{token, "other-token"} {
		assert.NotContains(t, printed+ingest.Output()+console.CLI(t, "doctor").Stdout, secret)
	}

	// Once the set-up is corrected, doctor passes, and status still shows what was lost.
	ingest.Kill()
	startIngest(nil)
	require.Eventually(t, func() bool {
		_, exitCode := console.doctor(t)
		return exitCode == 0
	}, teststack.Patience, teststack.Tick)
	awaitRefusals()

	for _, code := range []string{"unauthorized_client", "invalid_grant", ""} {
		providers.RefuseTokens(http.StatusUnauthorized, code)
		checks, _ := s.withConsole(t, harness.Settings{"TALLYHOOK_UBER_CLIENT_SECRET": "simulated-" + code}).doctor(t)
		requireCheck(t, checks["uber_receipts"], consoleapi.CheckFailed, "correct TALLYHOOK_UBER_CLIENT_ID")
	}
}
