package refunds_test

import (
	"encoding/json"
	"net/http"
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestMovingToVersion14(t *testing.T) {
	instance := harness.StartInstance(t, trustSimulator(t))
	instance.Providers.EnforceUberPay14()
	uber := instance.Providers.RefundSender(instance.PublicURL)
	const id = "ZWF0c18+/ü== &"
	const callback = "SELECT callback_state, callback_problem FROM refunds WHERE refund_id = '" + id + "'"
	request := refund(id, "order", "19.99")
	request.OrderData = `{"order_id":"o-1"}`
	find := func(t *testing.T, id string) simulator.FoundTransaction {
		found, err := uber.Find(t.Context(), url.Values{"id": {id}, "merchant_reference": {"optional"}})
		require.NoError(t, err)
		return found
	}
	reference := accepted(t, uber, request).MerchantReference

	t.Run("under 1.3 the refusal names the setting", func(t *testing.T) {
		assert.Equal(t, http.StatusNotFound, find(t, id).HTTPStatus)
		succeeds(t, instance.CLI(t, "refunds", "settle", id, "--status", "succeeded"))
		instance.Await(t, callback, "dead|Uber's API answered 400 (bad_request); if Uber expects the status words of version 1.4, set TALLYHOOK_UBERPAY_API_VERSION=1.4")
	})

	instance.Stop(t)
	instance.Settings = instance.Settings.With(harness.Settings{"TALLYHOOK_UBERPAY_API_VERSION": "1.4", "TALLYHOOK_UBERPAY_UNREGISTERED_PAYMENTS": "refuse"})
	instance.StartAgain(t)

	t.Run("a replay tells Uber in the new words", func(t *testing.T) {
		succeeds(t, instance.CLI(t, "replay", "--dead", "--source", "refund_callback"))
		instance.Await(t, callback, "delivered|")
		assert.Equal(t, "CONFIRMED", instance.Providers.RefundStatus(id))
		assert.Equal(t, "CONFIRMED", accepted(t, uber, request).Status)
	})

	t.Run("Uber and the partner's own handler find the same", func(t *testing.T) {
		found := find(t, id)
		assert.Equal(t, []string{id, reference, "CONFIRMED", "BRL"}, []string{found.ID, found.MerchantReference, found.Status, found.Amount.Currency})
		assert.EqualValues(t, 1_999_000, found.Amount.Value)
		assert.NotZero(t, found.ConfirmedAt)

		_, body := harness.Get(t, instance.Console.URL+consoleapi.Prefix+consoleapi.FindRefundPath+"?id="+url.QueryEscape(id))
		var answer struct {
			Refund   consoleapi.Refund          `json:"refund"`
			PassedOn simulator.FoundTransaction `json:"find_transaction"`
		}
		require.NoError(t, json.Unmarshal([]byte(body), &answer))
		answer.PassedOn.HTTPStatus = http.StatusOK
		assert.Equal(t, found, answer.PassedOn)
		assert.EqualValues(t, "succeeded", answer.Refund.Status)
	})

	t.Run("a 429 is retried", func(t *testing.T) {
		instance.Providers.RefuseRefundCallbacks(id, http.StatusTooManyRequests)
		succeeds(t, instance.CLI(t, "refunds", "settle", id, "--status", "failed", "--reason", "Closed"))
		instance.Await(t, callback, "pending|Uber's API answered 429 (rate_limited)")
		instance.Providers.RefuseRefundCallbacks(id, 0)
		instance.Await(t, callback, "delivered|")
		assert.Equal(t, "REJECTED", instance.Providers.RefundStatus(id))
		assert.Equal(t, "REJECTED", find(t, id).Status)
		assert.Zero(t, find(t, id).ConfirmedAt)
	})

	t.Run("what is unknown, unnamed or unsigned", func(t *testing.T) {
		refused(t, ask(t, uber, refund("other", "unregistered", "1").Body()), http.StatusNotFound, "unknown_payment")
		assert.Equal(t, http.StatusNotFound, find(t, "a charge").HTTPStatus)
		assert.Equal(t, http.StatusBadRequest, find(t, "").HTTPStatus)
		status, _ := harness.Get(t, instance.PublicURL+"/v1/payments/find-transaction?id="+url.QueryEscape(id))
		assert.Equal(t, http.StatusUnauthorized, status)
	})
}
