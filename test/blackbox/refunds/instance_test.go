package refunds_test

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/go-fed/httpsig"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

// partner is one `tallyhook run`, and Uber calling it.
type partner struct {
	*harness.Instance
	uber *simulator.RefundSender
}

func TestOneInstance(t *testing.T) {
	instance := harness.StartInstance(t, trustSimulator(t))
	p := partner{instance, instance.Providers.RefundSender(instance.PublicURL)}
	t.Run("a refund from request to failure", p.lifeCycle)
	t.Run("registering", p.registering)
	t.Run("a body altered under valid headers", p.alteredBody)
	t.Run("an independent signer", p.independentSigner)
	t.Run("a refused callback", p.refusedCallback)
	t.Run("an outage at Uber", p.outage)
	t.Run("listing", p.listing)
	t.Run("bad commands", p.badCommands)
	t.Run("replays", p.replays)
	t.Run("a restart as a strict sandbox", p.restart)
}

func (p partner) lifeCycle(t *testing.T) {
	const id = "ZWF0c18+/ü=="
	const row = "SELECT status, failed_reason, settled_at IS NULL, callback_state FROM refunds WHERE refund_id = '" + id + "'"
	succeeds(t, p.CLI(t, "refunds", "register", "order 1", "25.50", "brl"))
	request := refund(id, "order 1", "19.99")
	request.Description = "It's <late>"
	first := accepted(t, p.uber, request)
	assert.Equal(t, "PENDING", first.Status)
	assert.Equal(t, first, ask(t, p.uber, bytes.Replace(request.Body(), []byte(":1999000"), []byte(` : "1999000"`), 1)))
	p.Await(t, "SELECT refund_id, merchant_reference, original_transaction_id, original_merchant_reference, amount, currency, description, environment FROM refunds",
		id+"|"+first.MerchantReference+"|uber-order 1|order 1|19.99|BRL|It's <late>|production")
	p.Await(t, row, "pending||1|none")

	inEuros := refund("second", "order 1", "1")
	inEuros.Currency = "EUR"
	refused(t, ask(t, p.uber, inEuros.Body()), http.StatusBadRequest, "currency_mismatch")
	refused(t, ask(t, p.uber, refund("second", "order 1", "5.52").Body()), http.StatusBadRequest, "amount_exceeded")
	refused(t, ask(t, p.uber, refund("second", "order 1", "-1").Body()), http.StatusBadRequest, "negative_value")
	for _, unsendable := range []string{"..", ".", "a/../b", "line\nbreak"} {
		refused(t, ask(t, p.uber, refund(unsendable, "order 1", "1").Body()), http.StatusBadRequest, "invalid_field")
	}
	refused(t, ask(t, p.uber, refund(id, "order 2", "19.99").Body()), http.StatusBadRequest, "conflicting_refund")

	succeeds(t, p.CLI(t, "refunds", "settle", id, "--status", "succeeded"))
	assert.Equal(t, "SUCCEEDED", accepted(t, p.uber, request).Status)
	p.Await(t, row, "succeeded||0|delivered")
	assert.Contains(t, succeeds(t, p.CLI(t, "refunds", "settle", id, "--status", "succeeded")), "Uber has been told")
	succeeds(t, p.CLI(t, "refunds", "settle", id, "--status", "failed", "--reason", "Account closed"))
	p.Await(t, row, "failed|Account closed|0|delivered")
	assert.Equal(t, simulator.RefundAnswer{HTTPStatus: 201, Status: "FAILED", MerchantReference: first.MerchantReference, FailedReason: "Account closed"},
		accepted(t, p.uber, request))
	assert.Equal(t, []simulator.RefundCallback{
		{Status: "SUCCEEDED", MerchantReference: first.MerchantReference, Answer: 200},
		{Status: "FAILED", MerchantReference: first.MerchantReference, FailedReason: "Account closed", Answer: 200},
	}, p.Providers.RefundCallbacks(id))
	assert.Contains(t, p.CLI(t, "refunds", "settle", id, "--status", "succeeded").Stderr, "final")

	p.Await(t, "SELECT event_key, state FROM deliveries WHERE source = 'refund'", id+"|stored")
	accepted(t, p.uber, refund("second", "order 1", "25.50"))
}

func (p partner) registering(t *testing.T) {
	accepted(t, p.uber, refund("early", "late order", "10"))
	late := p.CLI(t, "refunds", "register", "late order", "8", "BRL")
	assert.Equal(t, 1, late.ExitCode)
	assert.Contains(t, late.Stdout, "exceed the payment by 2 BRL")
	assert.Contains(t, p.CLI(t, "refunds", "register", "late order", "80", "BRL").Stderr, "already registered as 8 BRL; add --replace")
	succeeds(t, p.CLI(t, "refunds", "register", "late order", "80", "BRL", "--replace"))
	assert.Contains(t, succeeds(t, p.CLI(t, "refunds", "register", "late order", "80.00", "BRL")), "of which 10 is refunded")
}

func (p partner) alteredBody(t *testing.T) {
	request, err := p.uber.Request(t.Context(), refund("altered", "p", "1").Body())
	require.NoError(t, err)
	request.Body = io.NopCloser(bytes.NewReader(refund("altered", "p", "9").Body()))
	answer, err := p.uber.Do(request)
	require.NoError(t, err)
	refused(t, answer, http.StatusUnauthorized, "invalid_digest")
	// Had the altered one been stored, this would conflict with it.
	accepted(t, p.uber, refund("altered", "p", "1"))
}

func (p partner) independentSigner(t *testing.T) {
	for covered, code := range map[string]string{"(request-target) host date digest": "", "date": "incomplete_signature"} {
		body := refund("independent", "p", "1").Body()
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, p.uber.URL+"?a=%2F", bytes.NewReader(body))
		require.NoError(t, err)
		request.Header.Set("Date", time.Now().UTC().Format(http.TimeFormat))
		request.Header.Set("Host", request.URL.Host)
		signer, _, err := httpsig.NewSigner([]httpsig.Algorithm{httpsig.RSA_SHA256}, httpsig.DigestSha256, strings.Fields(covered), httpsig.Signature, 0)
		require.NoError(t, err)
		require.NoError(t, signer.SignRequest(p.uber.Signer.Key, "rsa-key", request, body))
		answer, err := p.uber.Do(request)
		require.NoError(t, err)
		assert.Equal(t, code, answer.Code, answer.Message)
		assert.Equal(t, code == "", answer.HTTPStatus == http.StatusCreated)
	}
}

func (p partner) refusedCallback(t *testing.T) {
	const row = "SELECT callback_state, callback_problem FROM refunds WHERE refund_id = 'refused'"
	accepted(t, p.uber, refund("refused", "p", "1"))
	p.Providers.RefuseRefundCallbacks("refused", http.StatusTooManyRequests)
	succeeds(t, p.CLI(t, "refunds", "settle", "refused", "--status", "succeeded"))
	p.Await(t, row, "dead|Uber's API answered 429 (rate_limited)")
	assert.Contains(t, succeeds(t, p.CLI(t, "refunds", "list", "--status", "succeeded")), "answered 429")

	p.Providers.RefuseRefundCallbacks("refused", 0)
	succeeds(t, p.CLI(t, "refunds", "resend", "refused"))
	p.Await(t, row, "delivered|")
	assert.Len(t, p.Providers.RefundCallbacks("refused"), 2)
	assert.Contains(t, p.CLI(t, "refunds", "resend", "refused").Stderr, "already taken")
}

func (p partner) outage(t *testing.T) {
	const row = "SELECT callback_state, callback_problem FROM refunds WHERE refund_id = 'outage'"
	accepted(t, p.uber, refund("outage", "p", "1"))
	p.Providers.RefuseRefundCallbacks("outage", http.StatusServiceUnavailable)
	succeeds(t, p.CLI(t, "refunds", "settle", "outage", "--status", "failed"))
	p.Await(t, row, "pending|Uber's API answered 503 (internal_server_error)")
	p.Providers.RefuseRefundCallbacks("outage", 0)
	p.Await(t, row, "delivered|")
}

func (p partner) listing(t *testing.T) {
	want := []string{"second", "early", "altered", "independent"}
	p.Await(t, "SELECT refund_id FROM refunds WHERE status = 'pending' ORDER BY requested_at", want...)

	var paged []string
	for query := (url.Values{"status": {"pending"}, "limit": {"3"}}); !query.Has("after") || query.Get("after") != ""; {
		page, err := consoleapi.Get[consoleapi.RefundPage](t.Context(), p.Console, consoleapi.RefundsPath+"?"+query.Encode())
		require.NoError(t, err)
		for _, refund := range page.Refunds {
			paged = append(paged, refund.ID)
		}
		query.Set("after", page.Next)
	}
	assert.Equal(t, want, paged)

	decode := func(args ...string) (rows []consoleapi.Refund) {
		for line := range strings.Lines(succeeds(t, p.CLI(t, append(args, "--format", "json")...))) {
			var row consoleapi.Refund
			require.NoError(t, json.Unmarshal([]byte(line), &row))
			rows = append(rows, row)
		}
		return rows
	}
	assert.Equal(t, decode("query", "SELECT * FROM refunds ORDER BY requested_at"), decode("refunds", "list"))
	assert.Empty(t, decode("refunds", "list", "--environment", "sandbox"))
	for _, query := range []string{"staus=pending", "status=", "limit=0", "after=x"} {
		status, _ := harness.Get(t, p.Console.URL+consoleapi.Prefix+consoleapi.RefundsPath+"?"+query)
		assert.Equal(t, http.StatusBadRequest, status, query)
	}
}

func (p partner) badCommands(t *testing.T) {
	for args, want := range map[string]string{
		"pay":                                        "unknown command",
		"list --status open":                         `"open" is not one of pending, succeeded, failed`,
		"register p 1,50 BRL":                        `"1,50" is not a number`,
		"register p 1 REAIS":                         `"REAIS" is not an ISO 4217 code`,
		"register -- p -1 BRL":                       "negative",
		"settle early":                               "--status is missing",
		"settle early --status pending":              "must be succeeded or failed",
		"settle nothing --status failed":             `no refund with the id "nothing"`,
		"resend early":                               "nothing to tell Uber",
		"settle early --status succeeded --reason r": "only with the status failed",
		"settle early --status failed --reason " + strings.Repeat("é", 257): "257 characters",
	} {
		result := p.CLI(t, strings.Fields("refunds "+args)...)
		assert.Equal(t, 2, result.ExitCode, args)
		assert.Contains(t, result.Stderr, want)
	}
}

func (p partner) replays(t *testing.T) {
	const everything = "SELECT * FROM refunds ORDER BY refund_id"
	calls := func() (count int) {
		for _, id := range p.Rows(t, "SELECT refund_id FROM refunds") {
			count += len(p.Providers.RefundCallbacks(id))
		}
		return count
	}
	rows, callsBefore := p.Rows(t, everything), calls()
	for _, refetch := range []bool{false, true} {
		began := p.Rows(t, "SELECT toUnixTimestamp64Milli(now64())")[0]
		_, err := p.Console.Replay(t.Context(), consoleapi.ReplayRequest{All: true, Refetch: refetch}, func(consoleapi.ReplayLine) {})
		require.NoError(t, err)
		p.Await(t, "SELECT count() FROM deliveries WHERE state != 'stored' OR toUnixTimestamp64Milli(updated_at) < "+began, "0")
		assert.Equal(t, rows, p.Rows(t, everything))
		assert.Equal(t, callsBefore, calls())
	}
}

func (p partner) restart(t *testing.T) {
	before := accepted(t, p.uber, refund("altered", "p", "1"))
	p.Kill()
	p.Settings = p.Settings.With(harness.Settings{"TALLYHOOK_UBERPAY_ENVIRONMENT": "sandbox", "TALLYHOOK_UBERPAY_UNREGISTERED_PAYMENTS": "refuse"})
	p.StartAgain(t)
	assert.Equal(t, before, accepted(t, p.uber, refund("altered", "p", "1")))

	p.uber.Environment = simulator.Sandbox
	refused(t, ask(t, p.uber, refund("trial", "p", "1").Body()), http.StatusBadRequest, "refund_not_supported")
	// Production has refunded 10 of its 80.
	accepted(t, p.uber, refund("trial", "late order", "80"))
	// Each host of the simulator knows only its own refunds.
	for _, id := range []string{"altered", "trial"} {
		succeeds(t, p.CLI(t, "refunds", "settle", id, "--status", "succeeded"))
	}
	p.Await(t, "SELECT environment, callback_state FROM refunds WHERE refund_id IN ('altered', 'trial') ORDER BY refund_id",
		"production|delivered", "sandbox|delivered")
}
