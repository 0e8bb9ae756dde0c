package ultrapay_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/ultrapay"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// confirming has a client that is never asked: these tests bring the API's answer themselves.
var confirming = ultrapay.Payments{Client: ultrapay.NewClient("http://ultrapay.test", "upp_", "ups_")}

func readEvent(t *testing.T, source ultrapay.Payments, event, status, amount, currency string) provider.Reading {
	t.Helper()
	body := fmt.Sprintf(`{"event":"payment.%s","transactionId":"t-1","status":%q,"amount":%s,"currency":%q}`, event, status, amount, currency)
	reading, err := source.Read(&events.Envelope{Body: []byte(body)})
	require.NoError(t, err)
	return reading
}

func TestTheMinorUnitFollowsTheCurrency(t *testing.T) {
	for currency, want := range map[string]string{"usd": "50", "jpy": "5000", "kwd": "5", "ugx": "50", "isk": "50", "mga": "5000", "huf": "50"} {
		payment := readEvent(t, ultrapay.Payments{}, "completed", "succeeded", "5000", currency).Facts.PaymentEvent
		assert.Equal(t, want, payment.Amount.String(), currency)
		assert.EqualValues(t, 5000, *payment.AmountMinor)
	}
	overridden := ultrapay.Payments{Decimals: map[string]int{"UGX": 0}}
	assert.Equal(t, "5000", readEvent(t, overridden, "completed", "succeeded", "5000", "ugx").Facts.PaymentEvent.Amount.String())
}

func TestADoubtfulAmountIsUnknown(t *testing.T) {
	for _, c := range [][3]string{
		{"19.99", "eur", "not a whole number"}, {"1e40", "eur", "out of range"}, {"9007199254740993", "eur", "out of range"},
		{"-1", "eur", "negative"}, {"null", "eur", "amount is missing"}, {"1999", "zzz", "ISO 4217"}, {"1999", "", "currency is missing"},
	} {
		reading := readEvent(t, ultrapay.Payments{}, "completed", "succeeded", c[0], c[1])
		assert.Nil(t, reading.Facts.PaymentEvent.Amount)
		assert.Contains(t, reading.Problem, c[2])
	}
}

func TestTheKeyNamesTheEventNotItsSpelling(t *testing.T) {
	key := func(event, status, amount string) string {
		return readEvent(t, confirming, event, status, amount, "eur").Key
	}
	assert.Equal(t, key("completed", "succeeded", "1999"), key("completed", "SUCCEEDED", `"1999.0"`))
	assert.NotEqual(t, key("completed", "succeeded", "1999"), key("refunded", "succeeded", "1999"))
	assert.NotEqual(t, key("refunded", "partially_refunded", "1999"), key("refunded", "refunded", "1999"))
	assert.NotEqual(t, key("refunded", "partially_refunded", "500"), key("refunded", "partially_refunded", "700"))
}

func TestConfirmation(t *testing.T) {
	for name, c := range map[string]struct {
		event, status, amount, answer string
		want                          events.Verification
		askAgain                      bool
	}{
		"the same":          {"completed", "succeeded", "1999", `"succeeded","amount":1999,"currency":"eur"`, events.Confirmed, false},
		"a later status":    {"completed", "succeeded", "1999", `"dispute_won","amount":1999,"currency":"eur"`, events.Confirmed, false},
		"paid at last":      {"failed", "failed", "1999", `"succeeded","amount":1999,"currency":"eur"`, events.Confirmed, false},
		"a cancel":          {"failed", "failed", "1999", `"cancelled","amount":1999,"currency":"eur"`, events.Confirmed, false},
		"a part refunded":   {"refunded", "partially_refunded", "500", `"partially_refunded","amount":1999,"currency":"eur"`, events.Confirmed, false},
		"an earlier status": {"completed", "succeeded", "1999", `"processing","amount":1999,"currency":"eur"`, events.Contradicted, true},
		"the rest refunded": {"refunded", "partially_refunded", "500", `"refunded","amount":1999,"currency":"eur"`, events.Confirmed, false},
		"only a part":       {"refunded", "refunded", "1999", `"partially_refunded","amount":1999,"currency":"eur"`, events.Contradicted, true},
		"won, not lost":     {"disputed", "dispute_lost", "1999", `"dispute_won","amount":1999,"currency":"eur"`, events.Contradicted, true},
		"won and refunded":  {"disputed", "disputed", "1999", `"refunded","amount":1999,"currency":"eur"`, events.Confirmed, false},
		"never disputed":    {"disputed", "disputed", "1999", `"succeeded","amount":1999,"currency":"eur"`, events.Contradicted, true},
		"another amount":    {"completed", "succeeded", "500", `"succeeded","amount":1999,"currency":"eur"`, events.Contradicted, false},
		"another currency":  {"completed", "succeeded", "1999", `"succeeded","amount":1999,"currency":"usd"`, events.Contradicted, false},
	} {
		t.Run(name, func(t *testing.T) {
			reading := readEvent(t, confirming, c.event, c.status, c.amount, "eur")
			result, err := reading.Lookup.Complete(events.Resource{Body: []byte(`{"success":true,"data":{"id":"t-1","status":` + c.answer + `}}`)})
			assert.Equal(t, c.want, result.Facts.PaymentEvent.Verification)
			assert.Equal(t, c.want == events.Confirmed, err == nil, err)
			assert.Equal(t, "19.99", result.Facts.PaymentCheck.Amount.String())
			var judged *provider.JudgedError
			assert.Equal(t, c.askAgain, errors.As(err, &judged))
			assert.Equal(t, events.Unchecked, reading.Facts.PaymentEvent.Verification)
		})
	}
}

func TestAnImpliedStatusYieldsToTheAPI(t *testing.T) {
	for _, c := range []struct{ event, answer, want string }{
		{"refunded", "partially_refunded", "partially_refunded"},
		{"failed", "cancelled", "cancelled"},
		{"completed", "refunded", "succeeded"},
	} {
		reading := readEvent(t, confirming, c.event, "", "1999", "eur")
		result, err := reading.Lookup.Complete(events.Resource{Body: fmt.Appendf(nil, `{"data":{"status":%q,"amount":1999,"currency":"eur"}}`, c.answer)})
		require.NoError(t, err)
		assert.Equal(t, c.want, result.Facts.PaymentEvent.Status)
		assert.LessOrEqual(t, result.Facts.PaymentEvent.Stage, result.Facts.PaymentCheck.Stage, "the view shows the highest stage")
	}
}

func FuzzAPaymentHasAnAmountOrAProblem(f *testing.F) {
	f.Add([]byte(`{"event":"payment.completed","transactionId":"t","amount":1,"currency":"eur"}`), []byte(`{"data":{"status":"succeeded"}}`))
	f.Fuzz(func(t *testing.T, body, answer []byte) {
		reading, err := confirming.Read(&events.Envelope{Body: body})
		if err != nil {
			return
		}
		result, _ := reading.Lookup.Complete(events.Resource{Body: answer})
		assert.NotEmpty(t, reading.Key)
		assert.True(t, result.Facts.PaymentEvent.Amount != nil || result.Facts.PaymentEvent.Problem != "")
	})
}
