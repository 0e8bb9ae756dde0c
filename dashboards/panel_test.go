package dashboards

import (
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const samplePanel = `-- title: Sample
-- kind: table
-- description: It goes on
--   in a second line.
-- parameters: from DateTime, to DateTime, currency String, environment String, search String
-- limit: 5

SELECT {from:DateTime}, {to:DateTime}, {currency:String}, {environment:String}, {search:String}
`

func TestHeaderIsRead(t *testing.T) {
	for _, text := range []string{samplePanel, strings.ReplaceAll(samplePanel, "\n", "\r\n")} {
		panel, err := parsePanel(text)
		require.NoError(t, err)
		assert.Equal(t, "It goes on in a second line.", panel.Description)
		assert.Equal(t, []string{"from", "to", "currency", "environment", "search"}, panel.Parameters)
		assert.Equal(t, panel.SQL+"\nLIMIT 5", panel.LimitedSQL())
	}
}

func TestFaultOfAFileIsNamed(t *testing.T) {
	for _, fault := range []struct{ good, bad, message string }{
		{"-- title: Sample\n", "", "needs a title"},
		{"-- limit", "-- limt", "limt: a header has no such field"},
		{"-- limit: 5", "-- width: 13", "from 1 to 12"},
		{"limit: 5", "limit: few", "not a number of rows"},
		{"kind: table", "kind: pie", "not a kind"},
		{"5\n\n", "5\n", "is not of the form"},
		{"to DateTime", "to Date", "not a known parameter"},
		{"{to:DateTime}", "{to:Date}", "does not declare {to:Date}"},
		{", search String", "", "does not declare {search:String}"},
		{", {search:String}", "", "does not use the parameter search"},
	} {
		_, err := parsePanel(strings.Replace(samplePanel, fault.good, fault.bad, 1))
		assert.ErrorContains(t, err, fault.message)
	}
}

func TestBadValueIsNamed(t *testing.T) {
	panel, err := parsePanel(samplePanel)
	require.NoError(t, err)
	const usd = "currency=USD&"
	for query, message := range map[string]string{
		"":                                    "currency must be a code",
		"currency=usd":                        "currency must be a code",
		usd + "currency=EUR":                  "more than once",
		usd + "organisation=1":                `no parameter "organisation"`,
		usd + "environment=test":              "must be one of production, sandbox",
		usd + "from=2026-02-30":               "from must be a date",
		usd + "from=1969-12-31":               "from must be a date",
		usd + "to=9999-01-01":                 "to must be a date",
		usd + "from=2026-01-02&to=1980-01-01": "from must be before to",
		usd + "search=a%0Ab":                  "one line of text",
		usd + "search=%FF":                    "one line of text",
		usd + "search=" + strings.Repeat("a", maxValueBytes+1): "one line of text",
	} {
		values, err := url.ParseQuery(query)
		require.NoError(t, err)
		_, err = panel.Bind(values)
		assert.ErrorContains(t, err, message, query)
	}
}

func FuzzParsePanel(f *testing.F) {
	f.Add(samplePanel)
	f.Fuzz(func(t *testing.T, text string) {
		if panel, err := parsePanel(text); err == nil {
			panel.Expand(func(parameter Parameter) string {
				assert.Contains(t, panel.Parameters, parameter.Name)
				return ""
			})
		}
	})
}
