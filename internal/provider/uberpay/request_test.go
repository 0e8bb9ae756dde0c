package uberpay

import (
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay/ledger"
	"github.com/tallyhook/tallyhook/internal/simulator"
)

const goodBody = `{"id":"r1","original_transaction_id":"t1","original_merchant_reference":"m1","amount":{"value":1000000,"currency":"BRL"},"description":"d"}`

func TestOneRequestCanBeWrittenInManyWays(t *testing.T) {
	want := ledger.Request{ID: "r1", OriginalTransactionID: "t1", OriginalMerchantReference: "m1", Amount: 1000000, Currency: "BRL", Description: "d"}
	for _, body := range []string{
		goodBody,
		strings.Replace(goodBody, "1000000", `"1000000"`, 1),
		strings.Replace(goodBody, "1000000", "1.0e6", 1),
		`{ "amount": {"currency": "brl", "value": 1000000}, "new_field": [1], "description": "\u0064",
			"original_merchant_reference": "m1", "original_transaction_id": "t1", "id": "r1" }`,
	} {
		request, err := parseRequest([]byte(body))
		require.NoError(t, err, body)
		assert.Equal(t, want, request, body)
	}
}

func TestEachFaultOfABodyIsNamed(t *testing.T) {
	for _, test := range []struct{ old, with, code, message string }{
		{goodBody, "", "malformed_body", "not valid JSON"},
		{goodBody, "[]", "malformed_body", "not a JSON object"},
		{`"r1"`, `null`, "missing_field", "id is missing"},
		{`"r1"`, `true`, "invalid_field", "id must be"},
		{`"r1"`, `"` + strings.Repeat("r", 513) + `"`, "invalid_field", "longer than 512"},
		{`"t1"`, `" "`, "missing_field", "original_transaction_id is missing"},
		{`"original_merchant_reference"`, `"x"`, "missing_field", "original_merchant_reference is missing"},
		{`"amount"`, `"x"`, "missing_field", "amount.value is missing"},
		{`"currency"`, `"x"`, "missing_field", "amount.currency is missing"},
		{`BRL`, `ZZZ`, "unknown_currency", `"ZZZ" is not an ISO 4217 code`},
		{`1000000`, `-1`, "negative_value", "is negative"},
		{`1000000`, `10.5`, "invalid_field", "not a whole number"},
		{`1000000`, `"ten"`, "invalid_field", "not a number"},
		{`1000000`, `1e18`, "invalid_field", "out of range"},
		{`1000000`, `{}`, "invalid_field", "amount.value must be"},
		{`"d"`, `"` + strings.Repeat("é", 257) + `"`, "description_too_long", "257 characters"},
	} {
		_, err := parseRequest([]byte(strings.Replace(goodBody, test.old, test.with, 1)))
		assert.Equal(t, test.code, codeOf(err), test.with)
		assert.ErrorContains(t, err, test.message)
	}
}

func TestValuesAtTheLimitsAreExact(t *testing.T) {
	for _, amount := range []string{"0", "0.00001", "90071992547.40993", "9999999999999.99999"} {
		refund := simulator.Refund{ID: "r", Reference: "m", Amount: decimal.RequireFromString(amount), Currency: "JPY", Description: strings.Repeat("😀", 256)}
		request, err := parseRequest(refund.Body())
		require.NoError(t, err)
		assert.Equal(t, amount, request.Amount.String())
	}
}

func FuzzRequest(f *testing.F) {
	f.Add([]byte(goodBody))
	f.Add([]byte(`{"id":1,"original_transaction_id":"\ud800","original_merchant_reference":"\u0000","amount":{"value":"1e2","currency":"jpy"}}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		request, err := parseRequest(body)
		if err != nil {
			refusal, ok := errors.AsType[*provider.Refusal](err)
			require.True(t, ok && refusal.Status == http.StatusBadRequest, err)
			return
		}
		require.GreaterOrEqual(t, int64(request.Amount), int64(0))
		state, err := resourceOf(ledger.Refund{Claim: ledger.Claim{Request: request}})
		require.NoError(t, err)
		result, err := refundFacts(state)
		require.NoError(t, err)
		fact := result.Facts.Refund
		require.Equal(t, request, ledger.Request{
			ID: fact.ID, OriginalTransactionID: fact.OriginalTransactionID, OriginalMerchantReference: fact.OriginalMerchantReference,
			Amount: fact.Amount, Currency: fact.Currency, Description: fact.Description,
		})
	})
}
