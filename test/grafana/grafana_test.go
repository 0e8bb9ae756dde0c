package grafana

import (
	"bytes"
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/dashboards"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

var update = flag.Bool("update", false, "write the dashboards in place of comparing them")

func fileOf(t *testing.T, name string) string {
	return filepath.Join(harness.Root(t), "deploy", "grafana", "dashboards", name+".json")
}

func TestDashboardsAreCurrent(t *testing.T) {
	catalog, err := dashboards.Load()
	require.NoError(t, err)
	var files []string
	for _, page := range grafanaPages(catalog) {
		generated, err := generate(catalog, page)
		require.NoError(t, err)
		require.NoError(t, generated.Validate())
		var want bytes.Buffer
		encoder := json.NewEncoder(&want)
		encoder.SetIndent("", "  ")
		require.NoError(t, encoder.Encode(generated))

		file := fileOf(t, page.ID)
		if files = append(files, file); *update {
			require.NoError(t, os.WriteFile(file, want.Bytes(), 0o644))
		}
		got, err := os.ReadFile(file)
		require.NoError(t, err)
		assert.Equal(t, want.String(), string(got), "run: go test ./test/grafana -run Current -update")
	}
	found, err := filepath.Glob(fileOf(t, "*"))
	require.NoError(t, err)
	assert.ElementsMatch(t, files, found)
}

// storedDashboard is the part of a file that decides its queries.
type storedDashboard struct {
	Templating struct {
		List []struct {
			Name, Type, Query, AllValue string
			Current                     struct{ Value string }
		}
	}
	Panels []struct {
		Targets []struct{ RawSQL string }
	}
}

func TestQueriesGiveWhatTheConsoleShows(t *testing.T) {
	instance, scenario := harness.StartPlayed(t, nil)
	instance.Send(t, simulator.Webhook{Kind: simulator.KindPayment, Body: []byte("a dead letter")})
	instance.AwaitDrained(t)
	catalog, err := dashboards.Load()
	require.NoError(t, err)
	from, to := scenario.End.AddDate(0, 0, -45), time.Now().Add(time.Hour)

	for _, page := range grafanaPages(catalog) {
		t.Run(page.ID, func(t *testing.T) {
			text, err := os.ReadFile(fileOf(t, page.ID))
			require.NoError(t, err)
			var stored storedDashboard
			require.NoError(t, json.Unmarshal(text, &stored))

			// As the plugin's pkg/macros expands them.
			replacements := []string{"$__fromTime", fmt.Sprintf("toDateTime(%d)", from.Unix()), "$__toTime", fmt.Sprintf("toDateTime(%d)", to.Unix())}
			run := func(sql string) []string {
				expanded := strings.NewReplacer(replacements...).Replace(sql)
				require.NotContains(t, expanded, "$", "a macro or variable is not defined before its use")
				return instance.Rows(t, expanded)
			}
			values := url.Values{"from": {from.Format(time.RFC3339)}, "to": {to.Format(time.RFC3339)}}
			for _, variable := range stored.Templating.List {
				value := variable.Current.Value
				switch variable.Type {
				case "datasource":
					continue
				case "textbox":
					value = cmp.Or(value, scenario.Payments[0].ID)
				case "query":
					offered := run(variable.Query)
					require.NotEmpty(t, offered, variable.Name)
					value, _, _ = strings.Cut(offered[0], "|")
				}
				quoted := "'" + value + "'"
				if variable.Current.Value == "$__all" {
					value, quoted = "", variable.AllValue
				}
				values.Set(variable.Name, value)
				replacements = append(replacements, "${"+variable.Name+":sqlstring}", quoted)
			}

			require.Len(t, stored.Panels, len(page.Panels))
			for i, panel := range page.Panels {
				binding, err := panel.Bind(values)
				require.NoError(t, err)
				// Some panels move with the clock, which can pass a minute between two queries.
				var got, want []string
				for range 2 {
					if got, want = run(stored.Panels[i].Targets[0].RawSQL), instance.Rows(t, binding.SQL); assert.ObjectsAreEqual(want, got) {
						break
					}
				}
				if panel.Empty == "" {
					assert.NotEmpty(t, got, panel.ID)
				}
				assert.Equal(t, want, got, panel.ID)
			}
		})
	}
}
