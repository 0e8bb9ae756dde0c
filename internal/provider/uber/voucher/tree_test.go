package voucher_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/provider/uber/voucher"
)

func TestEveryWayToWriteAProgramGivesOneRequest(t *testing.T) {
	for name, text := range map[string]string{
		"YAML":                   plainYAML,
		"JSON":                   plainJSON,
		"JSON with tabs":         strings.ReplaceAll(plainJSON, `,"`, ",\n\t\""),
		"JSON with escapes":      strings.Replace(plainJSON, "Summit", `\u0053ummit`, 1),
		"JSON with a last comma": strings.Replace(plainJSON, "}", ",}", 1),
		"document markers":       "---\n" + plainYAML + "---\n# Nothing more\n",
		"tabs after colons":      strings.ReplaceAll(plainYAML, ": ", ":\t"),
		"tabs on empty lines":    strings.ReplaceAll(plainYAML, "\n", "\t\n\t\n\t# A remark\n"),
	} {
		t.Run(name, func(t *testing.T) { assert.Equal(t, plainJSON, string(parse(t, text).JSON)) })
	}
	assert.Equal(t, "a/😀", parse(t, strings.Replace(plainJSON, "Summit", `a\/\ud83d\ude00`, 1)).Name)
}

func TestUnreadableFilesNameTheCause(t *testing.T) {
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x, x]\n"
	for level := 1; level < 20; level++ {
		bomb += fmt.Sprintf("a%d: &a%[1]d [%s]\n", level, strings.Repeat(fmt.Sprintf("*a%d,", level-1), 9))
	}
	for text, cause := range map[string]string{
		"":                                    "is empty",
		"# Only a remark\n":                   "is empty",
		"[" + plainJSON + "]":                 "is a list",
		"name,currency\nSummit,USD\n":         "neither JSON nor YAML",
		"{\n\"name\": \"a\"\n\"b\": 1}":       "the JSON cannot be read: line 3",
		plainJSON + "\n" + plainJSON:          "the JSON cannot be read: line 2",
		"name: 'open\n":                       "the YAML cannot be read",
		"pickup_locations:\n\t- radius: 20\n": "line 2 is indented with a tab",
		plainYAML + "---\n" + plainYAML:       "second YAML document begins at line 9",
		plainYAML + "name: Other\n":           "name (line 9): is given twice",
		"```yaml\n" + plainYAML:               "line 1 is a Markdown fence",
		"name:\u00a0a\n" + plainYAML:          "line 1 has a no-break space",
		"// A remark\n" + strings.ReplaceAll(plainJSON, `":`, "\": "): "line 1 is a comment",
		bomb:                            "over the limit",
		"pickup_locations: &a [*a, *a]": "over the limit",
		strings.Repeat("[", 100_000):    "cannot be read",
	} {
		_, err := voucher.Parse(text, now)
		assert.ErrorContains(t, err, cause)
	}
}

func TestAFloodOfFaultsIsCutShort(t *testing.T) {
	faults := faultsOf(t, strings.Repeat("unknown: 1\n", 5000))
	assert.Len(t, faults, 100)
	assert.Contains(t, faults.Error(), "100 faults or more")
}

func TestTheExampleStaysValid(t *testing.T) {
	example, err := os.ReadFile("../../../../examples/voucher-program.yaml")
	require.NoError(t, err)
	for days := 0; days < 4000; days += 13 {
		_, err := voucher.Parse(string(example), now.AddDate(0, 0, days))
		require.NoError(t, err)
	}
}

// The console parses what the command has parsed, so a request must read back as itself.
func FuzzParse(f *testing.F) {
	f.Add(plainJSON)
	f.Add(plainYAML)
	f.Add(with("timezone: America/Havana", "ends_at: today + 90 days", "value_recurrence_period: DAILY", "value_per_period_max_credit: 1e2"))
	f.Add(with("pickup_locations: &a "+place, "dropoff_locations: *a", "vehicle_category_types: [PREMIUM]", "value_per_trip_percentage: 33"))
	f.Fuzz(func(t *testing.T, text string) {
		program, err := voucher.Parse(text, now)
		if err != nil {
			require.NotEmpty(t, err.Error())
			return
		}
		require.Equal(t, string(program.JSON), string(parse(t, string(program.JSON)).JSON))
		require.NotEmpty(t, program.ExampleSplits())
		if spend, _ := program.GreatestSpend(); spend != nil {
			require.True(t, spend.IsPositive())
		}
	})
}
