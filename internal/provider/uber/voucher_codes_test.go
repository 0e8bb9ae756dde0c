package uber

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestWhatIsWrongWithAListOfCodesIsSaid(t *testing.T) {
	for body, problem := range map[string]string{
		`{"total_number_of_codes":0}`:                                                "",
		`{"total_number_of_codes":1,"codes":[{"code_text":"A"}]}`:                    "",
		`{"total_number_of_codes":3,"codes":[{"code_text":"A"}]}`:                    "Uber lists only 1 of the program's 3 codes",
		`{"codes":[{"code_id":"c"}]}`:                                                "code_text is missing",
		`{"codes":[{"code_text":"A","usage_amount":2}]}`:                             "usage_amount has no currency",
		`{"codes":[{"code_text":"A","usage_amount":{"a":1},"currency_code":"USD"}]}`: "usage_amount is an object or array, not a single value",
	} {
		list, err := readCodes([]byte(body))
		require.NoError(t, err, body)
		assert.Equal(t, problem, list.Problem, body)
		for _, code := range list.Codes {
			assert.Nil(t, code.UsageAmount, body)
		}
	}
	for _, body := range []string{`{}`, `[]`, `{"total_number_of_codes":2}`, `{"codes":"SECRET"}`, `{"codes":[{"code_text":"SECRET"`} {
		_, err := readCodes([]byte(body))
		require.Error(t, err, body)
		assert.NotContains(t, err.Error(), "SECRET")
	}
}

func FuzzReadCodes(f *testing.F) {
	f.Add([]byte(`{"total_number_of_codes":1,"codes":[{"code_text":"A","usage_amount":1.5,"currency_code":"usd","canceled_at":1801440000000}]}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		list, _ := readCodes(body)
		for _, code := range list.Codes {
			require.True(t, code.UsageAmount == nil || code.Currency != "")
		}
		_, err := json.Marshal(list)
		require.NoError(t, err)
	})
}
