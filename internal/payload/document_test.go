package payload_test

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/payload"
)

func parse(t *testing.T, body string) payload.Document {
	t.Helper()
	document, err := payload.Parse("the body", []byte(body))
	require.NoError(t, err)
	return document
}

func TestStringsAndNativeTypesReadAlike(t *testing.T) {
	for _, body := range []string{
		`{"count":"2","amount":"100.10","flag":"true","time":"1620895738000"}`,
		"\uFEFF" + `{"count":2.0,"amount":100.1,"flag":true,"time":1620895738000}` + "\r\n",
	} {
		document := parse(t, body)
		assert.EqualValues(t, 2, *document.Integer("count"))
		assert.Equal(t, "100.1", document.Major("amount").String())
		assert.True(t, *document.Flag("flag"))
		assert.Equal(t, "2021-05-13 08:48:58 +0000 UTC", document.UnixMillis("time").Time().String())
		assert.Empty(t, document.Problem())
	}
}

func TestAnUnreadableValueIsUnknownAndNamed(t *testing.T) {
	document := parse(t, `{"amount":"lots","seconds":1620895738000,"millis":1620895738,"at":"0001-01-01T00:00:00Z","code":"euro","null":null}`)
	assert.Nil(t, document.Major("amount"))
	assert.Nil(t, document.Major("null"))
	assert.Zero(t, document.UnixSeconds("seconds"))
	assert.Zero(t, document.UnixMillis("millis"))
	assert.Zero(t, document.Timestamp("at"))
	assert.Empty(t, document.Currency("code"))
	document.Require("absent")
	assert.Equal(t, `amount "lots" is not a number; seconds "1620895738000" is not a plausible time; `+
		`millis "1620895738" is not a plausible time; at "0001-01-01T00:00:00Z" is not a plausible time; `+
		`code "euro" is not a currency code; absent is missing`, document.Problem())
}

func TestWhatIsNoObjectIsRefused(t *testing.T) {
	for body, want := range map[string]string{
		"": "not valid JSON", `{"a":1`: "not valid JSON", `{"a":1}{}`: "not valid JSON", `[1]`: "not a JSON object",
		`{"a":` + strings.Repeat("[", 8<<20):           "not valid JSON",
		`{"a":[` + strings.Repeat("0,", 1<<20) + `0]}`: "more than 1,048,576 JSON values",
	} {
		_, err := payload.Parse("the body", []byte(body))
		assert.ErrorContains(t, err, want)
	}
}

func TestAStringIsTextWhateverItHolds(t *testing.T) {
	document := parse(t, `{"commas":"\"`+strings.Repeat(",", 2<<20)+`","list":"[7]","exact":9007199254740993.10}`)
	assert.False(t, document.Child("list").Has("0"))
	assert.Equal(t, "9007199254740993.10", document.Text("exact"))
}

func FuzzDocument(f *testing.F) {
	f.Add([]byte(`{"v":"12.5"}`))
	f.Add([]byte("{\"v\":[{\"v\":\"\xff\\ud800\"}]}"))
	f.Fuzz(func(t *testing.T, body []byte) {
		document, err := payload.Parse("the body", body)
		if err != nil {
			return
		}
		assert.True(t, json.Valid(bytes.TrimPrefix(body, []byte("\uFEFF"))))
		document.Major("v")
		document.UnixSeconds("v")
		document.Currency("v")
		assert.True(t, utf8.ValidString(document.Text("v")+document.Problem()))
		assert.Less(t, len(document.Problem()), 2048)
		if text := document.JSON("v"); text != "" {
			assert.True(t, json.Valid([]byte(text)), text)
		}
	})
}
