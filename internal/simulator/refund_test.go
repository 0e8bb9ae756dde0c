package simulator_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
)

func TestARefundIsRetriedOnlyAfterAServerError(t *testing.T) {
	sim := start(t, simulator.Options{})
	for status, attempts := range map[int]int{201: 1, 400: 1, 429: 1, 503: 11} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) }))
		sender := sim.RefundSender(server.URL)
		sender.TimeScale = 1e-6
		answer, err := sender.Deliver(t.Context(), simulator.Refund{ID: "r"}.Body())
		require.NoError(t, err)
		assert.Equal(t, simulator.RefundAnswer{HTTPStatus: status, Attempts: attempts}, answer)

		server.Close()
		answer, err = sender.Deliver(t.Context(), simulator.Refund{ID: "r"}.Body())
		require.Error(t, err)
		assert.Equal(t, 11, answer.Attempts)
	}
}

func TestTheRefundCallbackKeepsUbersRules(t *testing.T) {
	sim := start(t, simulator.Options{})
	_, err := sim.RefundSender("http://127.0.0.1").Request(t.Context(), simulator.Refund{ID: "r"}.Body())
	require.NoError(t, err)
	bearer := map[string]string{"Authorization": "Bearer " + token(t, sim, sim.URLs().Uber, "payments.deposits")}
	for _, step := range []struct {
		id, body string
		want     int
	}{
		{"unknown", `{"status":"FAILED"}`, 404},
		{"r", `{"status":"succeeded"}`, 400},
		{"r", `{"status":"FAILED","failed_reason":"` + strings.Repeat("x", 257) + `"}`, 400},
		{"r", `{"status":"SUCCEEDED"}`, 200},
		{"r", `{"status":"SUCCEEDED"}`, 409},
		{"r", `{"status":"FAILED"}`, 200},
		{"r", `{"status":"SUCCEEDED"}`, 409},
	} {
		answer, err := try(http.MethodPost, sim.URLs().Uber+"/v1/payments/refunds/"+step.id, step.body, bearer)
		require.NoError(t, err)
		assert.Equal(t, step.want, answer.status, step.body)
	}
	assert.Len(t, sim.RefundCallbacks("r"), 6)
	assert.Equal(t, "FAILED", sim.RefundStatus("r"))
}
