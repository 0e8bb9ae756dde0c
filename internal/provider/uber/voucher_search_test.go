package uber

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestASearchPageIsTheAnswersOneArray(t *testing.T) {
	const list = `[{"voucher_program_id":"p1","status":"Active","total_dollar_exposure":19.99}]`
	for _, body := range []string{list, `{"total":1,"anything":` + list + `}`, `{"errors":[],"data":{"items":` + list + `}}`} {
		page, err := readSearchPage([]byte(body))
		require.NoError(t, err, body)
		require.Len(t, page, 1, body)
		assert.Equal(t, "p1 active 19.99", page[0].ProgramID+" "+page[0].Status+" "+page[0].Exposure.String())
	}
	for _, body := range []string{`{}`, `[]`, `{"programs":null}`, `{"programs":[]}`} {
		page, err := readSearchPage([]byte(body))
		require.NoError(t, err, body)
		assert.Empty(t, page, body)
	}
	for body, cause := range map[string]string{
		`<html>`:                             "not a JSON object",
		`"text"`:                             "not a JSON object",
		`{"a":` + list + `,"b":["x"]}`:       "several arrays",
		`{"programs":[{"name":"Nameless"}]}`: "voucher_program_id is missing",
		`{"programs":["p1"]}`:                "not a JSON object",
	} {
		_, err := readSearchPage([]byte(body))
		assert.ErrorContains(t, err, cause, body)
	}
}

func FuzzReadSearchPage(f *testing.F) {
	f.Add([]byte(`{"a":{"b":[{"voucher_program_id":"p1","created_at":1801440000000}]},"c":[]}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		page, _ := readSearchPage(body)
		for _, program := range page {
			require.NotEmpty(t, program.ProgramID)
		}
	})
}
