package app

import (
	"testing"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/provider"
)

func loadConsole(variables map[string]string) (*Settings, error) {
	settings := &Settings{Roles: provider.Roles{Console: true}}
	return settings, config.NewSet(pflag.NewFlagSet("", pflag.ContinueOnError), settings).Load(func(name string) (string, bool) {
		value, found := variables[name[len(config.Prefix):]]
		return value, found
	})
}

func TestNamedTokensHaveTheRoleOfTheirSetting(t *testing.T) {
	settings, err := loadConsole(map[string]string{
		"CONSOLE_LISTEN": ":8081", "CONSOLE_VIEWER_TOKENS": "grafana:one\r\nbi : t:w:o", "CONSOLE_FINANCE_TOKENS": "books@example.com:three",
		"CLICKHOUSE_URL": "clickhouse://writer@localhost", "CLICKHOUSE_READER_URL": "clickhouse://reader@localhost",
	})
	require.NoError(t, err)
	assert.Equal(t, access.Tokens{
		{Identity: access.Identity{Name: "grafana", Role: access.Viewer}, Secret: "one"},
		{Identity: access.Identity{Name: "bi", Role: access.Viewer}, Secret: "t:w:o"},
		{Identity: access.Identity{Name: "books@example.com", Role: access.Finance}, Secret: "three"},
	}, settings.Tokens)
}

func TestSettingsThatWouldOpenTooMuchAreRefused(t *testing.T) {
	const viewers, writer = "CONSOLE_VIEWER_TOKENS", "clickhouse://writer:hunter2@localhost"
	for _, refused := range []struct {
		message   string
		variables map[string]string
	}{
		{"needs TALLYHOOK_CONSOLE_TOKEN", map[string]string{"CONSOLE_LISTEN": ":8081"}},
		{"(number 2) that is not name:token", map[string]string{viewers: "a:b,hunter2"}},
		{"not name:token", map[string]string{viewers: "hunter2:"}},
		{"not name:token", map[string]string{viewers: ":hunter2"}},
		{"uses itself", map[string]string{viewers: "local:hunter2"}},
		{"used twice", map[string]string{viewers: "a:hunter2", "CONSOLE_FINANCE_TOKENS": "b:hunter2"}},
		{"also a named token", map[string]string{viewers: "a:hunter2", "CONSOLE_TOKEN": "hunter2"}},
		{"must not run as the writer", map[string]string{viewers: "a:b", "CLICKHOUSE_URL": writer}},
		{"must not run as the writer", map[string]string{viewers: "a:b", "CLICKHOUSE_URL": writer, "CLICKHOUSE_READER_URL": "clickhouse://other?username=writer"}},
	} {
		_, err := loadConsole(refused.variables)
		require.ErrorContains(t, err, refused.message)
		assert.NotContains(t, err.Error(), "hunter2")
	}
}
