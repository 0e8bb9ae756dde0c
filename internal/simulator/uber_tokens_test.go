package simulator_test

import (
	"bytes"
	"mime/multipart"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
)

func TestTokenRequestNeedsEveryFieldRight(t *testing.T) {
	sim := start(t, simulator.Options{})
	for _, c := range []struct {
		field, value string
		status       int
		code         string
	}{
		{"client_id", "", 400, "invalid_request"},
		{"scope", "", 400, "invalid_request"},
		{"client_id", "other", 401, "invalid_client"},
		{"client_secret", "other", 401, "invalid_client"},
		{"grant_type", "refresh_token", 400, "invalid_grant"},
		{"scope", receiptScope + " profile", 400, "invalid_scope"},
	} {
		form := tokenForm(sim, receiptScope)
		form.Set(c.field, c.value)
		requireAnswer(t, askToken(t, sim.URLs().Uber, form), c.status, `"error":"`+c.code+`"`)
	}
	assert.Equal(t, 6, sim.TokenRequests())
}

func TestTokenRequestMustBeAFormBody(t *testing.T) {
	sim := start(t, simulator.Options{})
	address, form := sim.Settings()["TALLYHOOK_UBER_TOKEN_URL"], tokenForm(sim, receiptScope)
	post := func(address, contentType, body string) answer {
		return call(t, http.MethodPost, address, body, map[string]string{"Content-Type": contentType})
	}
	requireAnswer(t, post(address, "application/json", `{}`), 400, "must be a form")
	requireAnswer(t, post(address+"?"+form.Encode(), formType, ""), 400, "missing from the body")

	var body bytes.Buffer
	parts := multipart.NewWriter(&body)
	for name := range form {
		require.NoError(t, parts.WriteField(name, form.Get(name)))
	}
	require.NoError(t, parts.Close())
	requireAnswer(t, post(address, parts.FormDataContentType(), body.String()), 200, `"expires_in":2592000`)
}

func TestTokenLimitsAndLifetime(t *testing.T) {
	var elapsed atomic.Int64
	sim := start(t, simulator.Options{Now: func() time.Time { return time.Unix(0, elapsed.Load()) }})
	base, order := sim.URLs().Uber, simulator.SampleOrder("o1", "10", "EUR")
	sim.PutOrder(order)
	var tokens []string
	for range 100 {
		tokens = append(tokens, token(t, sim, base, receiptScope))
	}
	elapsed.Add(int64(59 * time.Minute))
	requireAnswer(t, askToken(t, base, tokenForm(sim, receiptScope)), 429, "too_many_requests")
	assert.Equal(t, 200, getReceipt(t, base, tokens[0], order).status)

	elapsed.Add(int64(time.Minute))
	newest := token(t, sim, base, receiptScope)
	assert.Equal(t, 401, getReceipt(t, base, tokens[0], order).status, "the 101st token cancels the oldest")
	assert.Equal(t, 200, getReceipt(t, base, tokens[1], order).status)

	elapsed.Add(int64(30*24*time.Hour - time.Minute))
	assert.Equal(t, 401, getReceipt(t, base, tokens[1], order).status, "expired")
	assert.Equal(t, 200, getReceipt(t, base, newest, order).status)

	sim.RevokeTokens()
	assert.Equal(t, 401, getReceipt(t, base, newest, order).status)
	assert.Equal(t, 200, getReceipt(t, base, token(t, sim, base, receiptScope), order).status)
}
