package uber_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tallyhook/tallyhook/internal/provider/uber"
)

func mask(text string) string { return uber.MaskCodes([]string{text})[0] }

// In these, # stands for the mask.
var maskCases = map[string][2]string{
	"plain":          {`{"code_text":"ZQX7K2","code_uuid":"u-1"}`, `{"code_text":"#","code_uuid":"u-1"}`},
	"nested":         {`{"r":[{"code_text" : "ZQX7K2"},{"code_text":"ZQX7K3"}]}`, `{"r":[{"code_text" : "#"},{"code_text":"#"}]}`},
	"duplicate keys": {`{"code_text":"ZQX7K2","code_text":"ZQX7K3"}`, `{"code_text":"#","code_text":"#"}`},
	"escaped key":    {`{"\u0063ode\u005Ftext":"ZQX7K2"}`, `{"\u0063ode\u005Ftext":"#"}`},
	"other case":     {`{"CodeText":"ZQX7K2"}`, `{"CodeText":"#"}`},
	"escaped quote":  {`{"code_text":"ZQ\",X7K2","a":1}`, `{"code_text":"#","a":1}`},
	"short":          {`{"code_text":"a","name":"a"}`, `{"code_text":"#","name":"a"}`},
	"number":         {`{"code_text":918273,"a":1}`, `{"code_text":#,"a":1}`},
	"list":           {`{"code_texts":["ZQ]X7","K2K2"],"a":1}`, `{"code_texts":#,"a":1}`},
	"no code":        {`{"code_text":null,"code_link":"","field":"code_text","a":1}`, `{"code_text":null,"code_link":"","field":"code_text","a":1}`},
	"link alone":     {`{"redemption_link":"https:\/\/r.example\/ZQX7K2","n":"https://r.example zqx7k2"}`, `{"redemption_link":"#","n":"https://r.example #"}`},
	"in other links": {`{"url":"https://r.example/?c=%5AQX7\u004b2&d=1","code_text":"ZQX7K2"}`, `{"url":"https://r.example/?c=#&d=1","code_text":"#"}`},
	"JSON in text":   {`{"p":"{\"code_text\":\"ZQX7K2\",\"a\":1}"}`, `{"p":"{\"code_text\":\"#\",\"a\":1}"}`},
	"cut in a value": {`{"code_text":"ZQX7`, `{"code_text":"#`},
	"cut in a link":  {`{"code_text":"ZQX7K2","url":"https://r.example/ZQX7K`, `{"code_text":"#","url":"https://r.example/#`},
	"stray quote":    {`{"code_text":"ZQ"X7K2","a":1}`, `{"code_text":"#","a":1}`},
	"lost quote":     {`{"code_text":"ZQX7K2,"code_text":"ZQX7K3"}`, `{"#":"#"}`},
	"lost colon":     {`{"code_text" "ZQX7K2"}`, `{"code_text" "#"}`},
	"single quotes":  {`{'code_text': 'ZQX7K2'}`, `{'code_text': '#'}`},
	"a form":         {`code_text=ZQX7K2&a=1`, `code_text=#&a=1`},
}

func TestMaskCodes(t *testing.T) {
	for name, texts := range maskCases {
		assert.Equal(t, strings.ReplaceAll(texts[1], "#", uber.Mask), mask(texts[0]), name)
	}
}

func TestMaskCodesInUTF16(t *testing.T) {
	wide := strings.Join(strings.Split(`{"code_text":"ZQX7K2"}`, ""), "\x00") + "\x00"
	assert.Equal(t, `{"code_text":"`+uber.Mask+`"}`, strings.ReplaceAll(mask(wide), "\x00", ""))
}

func TestACodeOfOneTextIsMaskedInAll(t *testing.T) {
	masked := uber.MaskCodes([]string{`{"description":"Use ZQX7K2"}`, `{"code_text":"ZQX7K2"}`})
	assert.Equal(t, `{"description":"Use `+uber.Mask+`"}`, masked[0])
}

func TestNoCodeSurvivesInABodyCutAnywhere(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var results []map[string]string
		for _, code := range rapid.SliceOfN(rapid.StringMatching(`ZQX7[A-Z0-9]{2,12}`), 1, 5).Draw(t, "codes") {
			name := rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{`\`, `code_text`, `code_text":"`, `code_text=[`, `%`})).Draw(t, "name")
			results = append(results, map[string]string{"a_name": name, "code_text": code, "url": "https://r.example/" + code})
		}
		body, err := json.Marshal(results)
		require.NoError(t, err)
		cut := rapid.IntRange(0, len(body)).Draw(t, "cut")
		assert.NotContains(t, mask(string(body[:cut])), "ZQX7")
	})
}

func TestEveryCodeOfTheLargestDistributionIsMasked(t *testing.T) {
	const recipients = 30000
	var body strings.Builder
	for i := range recipients {
		fmt.Fprintf(&body, `{"recipient_name":"Guest %d","code_text":"ZQX%05d","url":"https://r.example/ZQX%05[2]d"},`, i, i)
	}
	masked := mask(body.String())
	assert.Equal(t, 2*recipients, strings.Count(masked, uber.Mask))
	assert.Equal(t, recipients, strings.Count(masked, "Guest"))
	assert.False(t, strings.Contains(masked, "ZQX"))
}

// Whatever comes before and after a member with a code, the code does not show.
func FuzzMaskCodes(f *testing.F) {
	for _, texts := range maskCases {
		f.Add(texts[0][:len(texts[0])/2], texts[0][len(texts[0])/2:])
	}
	f.Fuzz(func(t *testing.T, before, after string) {
		const code = "W9Y8V7"
		if strings.Contains(before+after, code[:3]) || strings.Contains(before+after, code[3:]) {
			return
		}
		masked := mask(before + `{"code_text":"` + code + `"` + after)
		assert.NotContains(t, masked, code[:3])
		assert.NotContains(t, masked, code[3:])
	})
}
