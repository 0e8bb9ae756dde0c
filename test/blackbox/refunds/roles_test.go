package refunds_test

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/embedded"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
	"github.com/tallyhook/tallyhook/test/harness"
)

// deployment is shared servers, a sink and a console. Each subtest starts the other roles that it needs.
type deployment struct {
	teststack.Querier
	providers *simulator.Simulator
	nats      *embedded.NATS
	store     teststack.Store
	settings  harness.Settings
}

func TestSeparateRoles(t *testing.T) {
	d := deployment{providers: harness.Providers(t), nats: teststack.NATS(t), store: teststack.Warehouse(t)}
	d.Querier = d.store.SQL()
	console := harness.FreeAddress(t)
	d.settings = trustSimulator(t).With(d.providers.Settings()).With(harness.Settings{
		"TALLYHOOK_NATS_URL": d.nats.URL(), "TALLYHOOK_CLICKHOUSE_URL": d.store.Server.WriterURL(),
		"TALLYHOOK_CONSOLE_LISTEN": console, "TALLYHOOK_CONSOLE_URL": "http://" + console,
	})
	d.start(t, "sink", nil)
	d.start(t, "console", nil)
	t.Run("a kill between ledger and publish", d.killBeforePublish)
	t.Run("12 concurrent refunds over two ingest processes", d.concurrentRefunds)
	t.Run("a proxy that rewrites the host and the path", d.proxy)
	t.Run("without a broker the answer is 503", d.noBroker)
}

func (d deployment) start(t *testing.T, role string, changes harness.Settings) *harness.Process {
	probes := harness.FreeAddress(t)
	process := harness.Start(t, d.settings.With(changes).With(harness.Settings{"TALLYHOOK_METRICS_LISTEN": probes}), role)
	process.AwaitReady(t, "http://"+probes)
	return process
}

func (d deployment) ingest(t *testing.T) (*harness.Process, *simulator.RefundSender) {
	address := harness.FreeAddress(t)
	return d.start(t, "ingest", harness.Settings{"TALLYHOOK_LISTEN": address}), d.providers.RefundSender("http://" + address)
}

func (d deployment) refunds(t *testing.T, args ...string) string {
	return succeeds(t, harness.Run(t, d.settings, append([]string{"refunds"}, args...)...))
}

func (d deployment) killBeforePublish(t *testing.T) {
	ingest, uber := d.ingest(t)
	body := append(bytes.ReplaceAll(refund("killed", "k", "10").Body(), []byte(","), []byte(" ,\n\t")), '\n')
	require.Equal(t, http.StatusCreated, ask(t, uber, body).HTTPStatus)
	ingest.Kill()

	// An inbox that takes nothing holds the relay between its read of the ledger and its publish.
	js := teststack.Connect(t, broker.Options{URL: d.nats.URL()}).JetStream()
	inbox, err := js.Stream(t.Context(), events.InboxStream)
	require.NoError(t, err)
	open := inbox.CachedInfo().Config
	closed := open
	closed.MaxMsgSize = 1
	_, err = js.UpdateStream(t.Context(), closed)
	require.NoError(t, err)
	enricher := d.start(t, "enricher", nil)
	require.Eventually(t, func() bool { return strings.Contains(enricher.Output(), "cannot pass on a refund") }, teststack.Patience, teststack.Tick)
	enricher.Kill()
	require.Empty(t, d.Rows(t, "SELECT * FROM refunds"))

	_, err = js.UpdateStream(t.Context(), open)
	require.NoError(t, err)
	enricher = d.start(t, "enricher", nil)
	d.Await(t, "SELECT refund_id, amount, status FROM refunds", "killed|10|pending")
	d.requireStoredBody(t, body)

	enricher.Stop(t)
	assert.Contains(t, d.refunds(t, "list", "--status", "pending"), "killed")
	d.refunds(t, "settle", "killed", "--status", "succeeded")
	require.Equal(t, []string{"pending"}, d.Rows(t, "SELECT status FROM refunds"))
	assert.NotContains(t, d.refunds(t, "list", "--status", "pending"), "killed", "the list must not wait for the view")
	d.start(t, "enricher", nil)
	d.Await(t, "SELECT status, callback_state FROM refunds", "succeeded|delivered")
}

func (d deployment) requireStoredBody(t *testing.T, body []byte) {
	writer, err := warehouse.NewReader(warehouse.Options{URL: d.store.Server.WriterURL()})
	require.NoError(t, err)
	teststack.Store{Reader: writer}.SQL().Await(t, "SELECT DISTINCT body FROM tallyhook_store.payloads WHERE source = 'refund'", string(body))
}

func (d deployment) concurrentRefunds(t *testing.T) {
	var senders [2]*simulator.RefundSender
	for i := range senders {
		_, senders[i] = d.ingest(t)
		d.start(t, "enricher", nil)
	}
	d.refunds(t, "register", "raced", "100", "BRL")
	var answers [12][2]simulator.RefundAnswer
	var calls sync.WaitGroup
	for i := range answers {
		for replica, sender := range senders {
			calls.Go(func() {
				var err error
				answers[i][replica], err = sender.Deliver(t.Context(), refund(fmt.Sprint("raced-", i), "raced", "12.5").Body())
				assert.NoError(t, err)
			})
		}
	}
	calls.Wait()
	var ids []string
	for i, pair := range answers {
		assert.Equal(t, pair[0].MerchantReference, pair[1].MerchantReference)
		if pair[0].HTTPStatus == http.StatusCreated {
			ids = append(ids, fmt.Sprint("raced-", i))
		} else {
			refused(t, pair[0], http.StatusBadRequest, "amount_exceeded")
		}
	}
	require.Len(t, ids, 8)
	const totals = "SELECT status, callback_state, count(), sum(amount) FROM refunds WHERE original_merchant_reference = 'raced' GROUP BY 1, 2"
	d.Await(t, totals, "pending|none|8|100")

	// A slow Uber keeps each success on its way while the failure is settled.
	d.providers.SetUberFault(simulator.Fault{Latency: 100 * time.Millisecond})
	console := consoleapi.Client{URL: d.settings["TALLYHOOK_CONSOLE_URL"]}
	for _, status := range []events.RefundStatus{events.RefundSucceeded, events.RefundFailed} {
		for _, id := range ids {
			_, err := consoleapi.Post[consoleapi.Refund](t.Context(), console, consoleapi.SettleRefundPath, consoleapi.SettleRefund{ID: id, Status: status})
			require.NoError(t, err)
		}
	}
	d.Await(t, totals, "failed|delivered|8|100")
	d.Await(t, "SELECT count() FROM deliveries WHERE state != 'stored'", "0")
	for _, id := range ids {
		assert.Equal(t, "FAILED", d.providers.RefundStatus(id))
		for _, callback := range d.providers.RefundCallbacks(id) {
			assert.Equal(t, http.StatusOK, callback.Answer, "a repeat, or a success after the failure, gets 409")
		}
	}
}

func (d deployment) proxy(t *testing.T) {
	behind := &url.URL{Scheme: "http", Host: harness.FreeAddress(t)}
	proxy := httptest.NewServer(http.StripPrefix("/uber", &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(behind) }}))
	defer proxy.Close()
	d.start(t, "ingest", harness.Settings{"TALLYHOOK_LISTEN": behind.Host, "TALLYHOOK_PUBLIC_URL": proxy.URL + "/uber/"})

	through := d.providers.RefundSender(proxy.URL + "/uber")
	through.URL += "?a=%2F&b"
	accepted(t, through, refund("proxied", "p", "1"))
	answer := ask(t, d.providers.RefundSender(behind.String()), refund("proxied", "p", "1").Body())
	refused(t, answer, http.StatusUnauthorized, "wrong_signature")
	assert.Contains(t, answer.Message, "TALLYHOOK_PUBLIC_URL")
}

func (d deployment) noBroker(t *testing.T) {
	_, uber := d.ingest(t)
	d.nats.Close()
	// An attempt that outlasts Uber's 3 s has no answer, which on a busy machine can happen to one.
	require.Eventually(t, func() bool {
		request, err := uber.Request(t.Context(), refund("unstored", "p", "1").Body())
		if err != nil {
			return false
		}
		answer, err := uber.Do(request)
		return err == nil && answer.HTTPStatus == http.StatusServiceUnavailable
	}, teststack.Patience, teststack.Tick)
}

func TestABadSettingStopsStartUp(t *testing.T) {
	private := filepath.Join(t.TempDir(), "private.pem")
	require.NoError(t, os.WriteFile(private, bytes.ReplaceAll(simulator.UberPaySigner().PublicKeyPEM(), []byte("PUBLIC"), []byte("PRIVATE")), 0o600))
	for want, settings := range map[string]harness.Settings{
		"private.pem: block 1 is a private key": {keyFiles: private},
		"no such file":                          {keyFiles: private + ".absent"},
		"not one of production, sandbox":        {"TALLYHOOK_UBERPAY_ENVIRONMENT": "test"},
		"not one of accept, refuse":             {"TALLYHOOK_UBERPAY_UNREGISTERED_PAYMENTS": "true"},
		"would refuse every refund":             {"TALLYHOOK_UBERPAY_DATE_TOLERANCE": "0"},
		"begins with http":                      {"TALLYHOOK_PUBLIC_URL": "pay.example.com"},
	} {
		result := harness.Run(t, settings, "ingest")
		assert.Equal(t, 2, result.ExitCode)
		assert.Contains(t, result.Stderr, want)
	}
}
