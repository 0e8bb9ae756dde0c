package refunds_test

import (
	"net/http"
	"testing"

	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

const keyFiles = "TALLYHOOK_UBERPAY_PUBLIC_KEY_FILES"

func trustSimulator(t *testing.T) harness.Settings {
	path, err := simulator.UberPaySigner().WritePublicKey(t.TempDir())
	require.NoError(t, err)
	return harness.Settings{keyFiles: path}
}

func refund(id, reference, amount string) simulator.Refund {
	return simulator.Refund{ID: id, Reference: reference, Amount: decimal.RequireFromString(amount), Currency: "BRL"}
}

func ask(t *testing.T, sender *simulator.RefundSender, body []byte) simulator.RefundAnswer {
	t.Helper()
	answer, err := sender.Deliver(t.Context(), body)
	require.NoError(t, err)
	answer.Attempts = 0
	return answer
}

func accepted(t *testing.T, sender *simulator.RefundSender, refund simulator.Refund) simulator.RefundAnswer {
	t.Helper()
	answer := ask(t, sender, refund.Body())
	require.Equal(t, http.StatusCreated, answer.HTTPStatus, answer.Message)
	return answer
}

func refused(t *testing.T, answer simulator.RefundAnswer, status int, code string) {
	t.Helper()
	require.Equal(t, code, answer.Code, answer.Message)
	require.Equal(t, status, answer.HTTPStatus)
	require.NotEmpty(t, answer.Message)
}

func succeeds(t *testing.T, result harness.Result) string {
	t.Helper()
	require.Zero(t, result.ExitCode, result.Stderr)
	return result.Stdout
}
