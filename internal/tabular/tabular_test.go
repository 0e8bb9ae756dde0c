package tabular_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/tabular"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

func render(t *testing.T, format string, rows ...[2]string) string {
	t.Helper()
	var output strings.Builder
	writer, err := tabular.New(format, &output)
	require.NoError(t, err)
	require.NoError(t, writer.Columns([]warehouse.Column{{Name: "name", Type: "String"}, {Name: "amount", Type: "Nullable(Decimal(18, 5))"}}))
	for _, row := range rows {
		require.NoError(t, writer.Row([]json.RawMessage{[]byte(row[0]), []byte(row[1])}))
	}
	require.NoError(t, writer.Flush())
	return output.String()
}

func TestCSVKeepsTextAsTextAndNumbersAsNumbers(t *testing.T) {
	assert.Equal(t, "name,amount\n'=1+1,-12.99\n'+1,\n'-1,0\n'@x,0\n' =1,0\n\"a,\"\"b\"\"\",0\n", render(t, "csv",
		[2]string{`"=1+1"`, "-12.99"}, [2]string{`"+1"`, "null"}, [2]string{`"-1"`, "0"}, [2]string{`"@x"`, "0"},
		[2]string{`" =1"`, "0"}, [2]string{`"a,\"b\""`, "0"}))
}

func TestJSONIsOneObjectALineWithExactNumbers(t *testing.T) {
	assert.Equal(t, `{"name":"a","amount":9999999999999.99999}`+"\n"+`{"name":"b","amount":null}`+"\n",
		render(t, "json", [2]string{`"a"`, "9999999999999.99999"}, [2]string{`"b"`, "null"}))
}

func TestATableIsAlignedAndCannotDriveTheTerminal(t *testing.T) {
	assert.Equal(t, ""+
		"name       amount\n"+
		"─────────  ──────\n"+
		"東京         1999\n"+
		`\x1b[2J\n    NULL`+"\n",
		render(t, "table", [2]string{`"東京"`, "1999"}, [2]string{`"\u001b[2J\n"`, "null"}))
}

func TestAnUnknownFormatIsNamed(t *testing.T) {
	_, err := tabular.New("xml", nil)
	assert.EqualError(t, err, `--format "xml" is not one of table, json, csv`)
}
