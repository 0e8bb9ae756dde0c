package uber

import (
	"fmt"
	"strings"
	"testing"

	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

var defaultFormat = TotalFormat{AmountPath: receiptAmountPath, CurrencyPath: receiptCurrencyPath, Decimals: receiptAmountDecimals}

func TestTheTotalFollowsItsFormat(t *testing.T) {
	for _, c := range []struct{ decimals, number, currency, want string }{
		{"0", "12.5", "USD", "12.5 USD "},
		{"2", "1250", "USD", "12.5 USD "},
		{"2", "12.5", "USD", `<nil> USD total.0 "12.5" is not a whole number`},
		{"6", "12500000", "USD", "12.5 USD "},
		{"6", "12500001", "USD", `<nil> USD total.0 "12500001" has more than 5 decimal places`},
		{"minor", "1250", "JPY", "1250 JPY "},
		{"minor", "1250", "KWD", "1.25 KWD "},
		{"minor", "1250", "QQQ", "<nil> QQQ the minor unit of QQQ is unknown"},
		{"minor", "1250", "", "<nil>  the amount has no currency"},
	} {
		decimals, err := parseDecimals(c.decimals)
		require.NoError(t, err)
		body := fmt.Appendf(nil, `{"total":[%s,%q]}`, c.number, c.currency)
		receipt, err := orderRef{id: "o"}.readReceipt(events.Resource{Body: body}, TotalFormat{"total.0", "total.1", decimals})
		require.NoError(t, err)
		assert.Equal(t, c.want, fmt.Sprint(receipt.Amount, " ", receipt.Currency, " ", receipt.Problem))
	}
}

func TestBadFormatSettingsAreRefused(t *testing.T) {
	for _, path := range []string{"$.total", "charges[0].total", "a..b", "a.", "@pretty", "a b"} {
		_, err := parsePath(path)
		require.ErrorContains(t, err, "joined by dots", path)
	}
	for _, decimals := range []string{"-1", "10", "E5"} {
		_, err := parseDecimals(decimals)
		require.ErrorContains(t, err, "from 0 to 9, or minor", decimals)
	}
}

func TestSearchFindsTheSettings(t *testing.T) {
	// Each body has the fare in major units for %[1]s, in minor units for %[2]s, and the currency for %[3]q.
	for body, want := range map[string]string{
		`{"payment_detail":{"order_amount":{"value":%[2]s,"currency":%[3]q}},"note":%[1]q}`:               "AMOUNT_DECIMALS=minor",
		`{"payment_detail":{"order_amount":{"value":%[1]s,"currency_code":%[3]q}},"n":"x%[2]s"}`:          "AMOUNT_DECIMALS=0",
		`{"home":%[3]q,"charges":[{"tip":1,"sum":"%[1]s","code":%[3]q}],"odd.key":%[1]s,"n":"x%[2]s"}`:    "AMOUNT_PATH=charges.0.sum CURRENCY_PATH=charges.0.code AMOUNT_DECIMALS=0",
		`{"payment_detail":{"order_amount":{"value":7,"currency_code":%[3]q}},"n":"x%[1]s","m":"x%[2]s"}`: "",
	} {
		var sample []BilledReceipt
		for _, fare := range [][3]string{{"12.34", "1234", "USD"}, {"900", "900", "JPY"}, {"1.255", "1255", "KWD"}} {
			sample = append(sample, BilledReceipt{fmt.Appendf(nil, body, fare[0], fare[1], fare[2]), decimal.RequireFromString(fare[0]), fare[2]})
		}
		best := defaultFormat.Search(sample)
		assert.Equal(t, want, strings.ReplaceAll(strings.Join(defaultFormat.ChangesTo(best), " "), "TALLYHOOK_UBER_RECEIPT_", ""), body)
		assert.Equal(t, want != "", best.Agreeing(sample) == len(sample), body)
	}
}

func FuzzSearch(f *testing.F) {
	f.Add([]byte(`{"a":[{"b":"1250","c":"usd"}],"":{"1":12.5}}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		best := defaultFormat.Search([]BilledReceipt{{body, decimal.New(125, -1), "USD"}})
		for _, path := range []string{best.AmountPath, best.CurrencyPath} {
			_, err := parsePath(path)
			require.NoError(t, err, "a suggestion must be a valid setting")
		}
	})
}

func TestAnAnswerThatSaysNothingIsAskedForAgain(t *testing.T) {
	for _, body := range []string{"", " null\n", "[]", "{}", `{"order_id":"o","payment_detail":{},"entities":[]}`, `{"status":"error","message":"busy"}`} {
		_, receiptErr := orderRef{id: "o"}.readReceipt(events.Resource{Body: []byte(body)}, defaultFormat)
		_, programErr := programRef{id: "p"}.readProgram(events.Resource{Body: []byte(body)})
		for _, err := range []error{receiptErr, programErr} {
			var judged *provider.JudgedError
			require.ErrorAs(t, err, &judged, body)
			assert.Equal(t, provider.NotYet, judged.Verdict)
		}
	}
}

func TestADocumentOfSeveralChargesIsListedOnce(t *testing.T) {
	const invoice = `{"document_type":"INVOICE","id":7,"url":"https://a.example/7"}`
	body := `{"order_type":"RIDES","payment_detail":{"charges":[{"documents":[` + invoice + `,{}]},{"documents":null},{"documents":[{"id":"b"},` + invoice + `]}]}}`
	receipt, err := orderRef{id: "o"}.readReceipt(events.Resource{Body: []byte(body)}, defaultFormat)
	require.NoError(t, err)
	assert.Equal(t, &events.Documents{{Type: "invoice", ID: "7", URL: "https://a.example/7"}, {ID: "b"}}, receipt.Documents)
}
