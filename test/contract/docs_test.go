package contract

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/test/harness"
)

// pages returns the text of the manual, by absolute path.
func pages(t *testing.T) map[string]string {
	paths, err := filepath.Glob(filepath.Join(harness.Root(t), "docs", "*.md"))
	require.NoError(t, err)
	texts := map[string]string{}
	for _, path := range append(paths, filepath.Join(harness.Root(t), "README.md"), filepath.Join(harness.Root(t), "CONTRIBUTING.md")) {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		texts[path] = string(text)
	}
	return texts
}

func TestTheManualNamesEverySettingAndNoOther(t *testing.T) {
	var manual string
	for _, text := range pages(t) {
		manual += text
	}
	// The bucket of that name is no setting.
	settings := map[string]bool{"BOOKS": true}
	for _, command := range []string{"run", "sink"} {
		for _, found := range listedFlag.FindAllStringSubmatch(harness.Run(t, nil, command, "--help").Stdout, -1) {
			if name := strings.ToUpper(strings.ReplaceAll(found[1][2:], "-", "_")); name != "HELP" {
				settings[name] = true
				assert.True(t, strings.Contains(manual, "`"+name+"`") || strings.Contains(manual, "`TALLYHOOK_"+name+"`"), "%s is not documented", name)
			}
		}
	}
	for _, found := range regexp.MustCompile(`TALLYHOOK_(\w+)`).FindAllStringSubmatch(manual, -1) {
		assert.True(t, settings[found[1]] || settings[strings.TrimSuffix(found[1], "_FILE")], "%s is no setting", found[0])
	}
}

func TestEveryLinkOfTheManualLeadsSomewhere(t *testing.T) {
	texts, notInAnchor := pages(t), regexp.MustCompile(`[^\w -]`)
	for path, text := range texts {
		for _, link := range regexp.MustCompile(`\]\(([\w./-]*)(?:#([\w-]+))?\)`).FindAllStringSubmatch(text, -1) {
			target := path
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(path), link[1])
			}
			_, err := os.Stat(target)
			require.NoError(t, err, path)
			anchors := []string{""}
			for _, heading := range regexp.MustCompile(`(?m)^#+ (.+)`).FindAllStringSubmatch(texts[target], -1) {
				anchors = append(anchors, strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-"))
			}
			assert.Contains(t, anchors, link[2], "%s links to %s", path, link[0])
		}
	}
}

func TestTheExampleQueriesFindRows(t *testing.T) {
	instance, _ := harness.StartPlayed(t, nil)
	examples := regexp.MustCompile("(?s)```sql\n(SELECT.*?)```")
	var count int
	for path, text := range pages(t) {
		for _, example := range examples.FindAllStringSubmatch(text, -1) {
			assert.NotEmpty(t, instance.Rows(t, example[1]), "%s: %s", path, example[1])
			count++
		}
	}
	assert.Greater(t, count, 5)
}
