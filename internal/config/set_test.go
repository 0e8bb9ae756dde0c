package config_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/config"
)

type variables map[string]string

type someSettings struct {
	signingKeys, urlTokens                   []string
	clientID, clientSecret, apiURL, tokenURL string
	rateLimit                                float64
	console                                  config.Console
	nats                                     config.NATS
}

func (s *someSettings) Declare(set *config.Set) {
	config.Add(set, &s.signingKeys, config.List, config.Spec{Name: "UBER_SIGNING_KEYS", Secret: true})
	config.Add(set, &s.urlTokens, config.List, config.Spec{Name: "ULTRAPAY_URL_TOKENS", Secret: true})
	config.Add(set, &s.clientID, config.Text, config.Spec{Name: "UBER_CLIENT_ID", Secret: true})
	config.Add(set, &s.clientSecret, config.Text, config.Spec{Name: "UBER_CLIENT_SECRET", Secret: true})
	config.Add(set, &s.apiURL, config.WebURL, config.Spec{Name: "UBER_API_URL"})
	config.Add(set, &s.tokenURL, config.WebURL, config.Spec{Name: "UBER_TOKEN_URL"})
	config.Add(set, &s.rateLimit, config.Rate, config.Spec{Name: "UBER_RATE_LIMIT", Default: "50"})
	set.BothOrNeither("UBER_CLIENT_ID", &s.clientID, "UBER_CLIENT_SECRET", &s.clientSecret)
}

func load(t *testing.T, environment variables, args ...string) (*someSettings, error) {
	t.Helper()
	var s someSettings
	flags := new(pflag.FlagSet)
	set := config.NewSet(flags, &s, &s.console, &s.nats)
	require.NoError(t, flags.Parse(args))
	return &s, set.Load(func(name string) (string, bool) {
		value, found := environment[name]
		return value, found
	})
}

func fileWith(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "secret")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestAFlagWinsOverAVariableAndThatOverTheDefault(t *testing.T) {
	s, err := load(t, variables{
		"TALLYHOOK_UBER_RATE_LIMIT": "5", "TALLYHOOK_UBER_SIGNING_KEYS": "variable", "TALLYHOOK_STREAM_MAX_BYTES": "512MiB",
	}, "--uber-signing-keys", "a, b")
	require.NoError(t, err)
	assert.Equal(t, []string{"a", "b"}, s.signingKeys)
	assert.InDelta(t, 5, s.rateLimit, 0)
	assert.EqualValues(t, 512<<20, s.nats.StreamMaxBytes)
	assert.Equal(t, "127.0.0.1:8081", s.console.Listen)
	assert.Empty(t, s.urlTokens)
}

func TestASecretFileReadsAsEditorsSaveIt(t *testing.T) {
	for _, content := range []string{
		"a,b", "a,b\n", "a\r\nb\r\n\r\n", "a\rb", "\uFEFF a , b ", "\xff\xfea\x00,\x00b\x00\r\x00\n\x00", "\xfe\xff\x00a\x00,\x00b",
	} {
		s, err := load(t, variables{"TALLYHOOK_UBER_SIGNING_KEYS_FILE": fileWith(t, content)})
		require.NoError(t, err, "%q", content)
		assert.Equal(t, []string{"a", "b"}, s.signingKeys, "%q", content)
	}
}

func TestTheQuotesOfAnEnvFileAreRemoved(t *testing.T) {
	for text, want := range map[string][]string{
		`"a"`: {"a"}, `'a'`: {"a"}, `"a,b"`: {"a", "b"}, `"a", 'b',c`: {"a", "b", "c"}, "\"a,b\"\n\"c\"\n": {"a", "b", "c"},
		`'"a"'`: {`"a"`}, `a"b"`: {`a"b"`}, `"a`: {`"a`}, `"$1"`: {"$1"},
	} {
		for _, environment := range []variables{{"TALLYHOOK_UBER_SIGNING_KEYS": text}, {"TALLYHOOK_UBER_SIGNING_KEYS_FILE": `"` + fileWith(t, text) + `"`}} {
			s, err := load(t, environment)
			require.NoError(t, err, text)
			assert.Equal(t, want, s.signingKeys, text)
		}
	}
	_, err := load(t, variables{"TALLYHOOK_CONSOLE_TOKEN": `""`})
	assert.ErrorContains(t, err, "TALLYHOOK_CONSOLE_TOKEN is empty")
}

func TestABadSettingIsNamedAndASecretIsNotQuoted(t *testing.T) {
	for want, environment := range map[string]variables{
		"TALLYHOOK_UBER_SIGNING_KEYS is empty":              {"TALLYHOOK_UBER_SIGNING_KEYS": " "},
		"TALLYHOOK_ULTRAPAY_URL_TOKENS has an empty entry":  {"TALLYHOOK_ULTRAPAY_URL_TOKENS": "hunter2,"},
		"the file of TALLYHOOK_CONSOLE_TOKEN_FILE is empty": {"TALLYHOOK_CONSOLE_TOKEN_FILE": fileWith(t, "\n")},
		"no such file":        {"TALLYHOOK_CONSOLE_TOKEN_FILE": filepath.Join(t.TempDir(), "absent")},
		"is not UTF-8 text":   {"TALLYHOOK_CONSOLE_TOKEN_FILE": fileWith(t, "hunter2\xe9")},
		"is over the limit":   {"TALLYHOOK_CONSOLE_TOKEN_FILE": fileWith(t, string(make([]byte, 1<<20)))},
		"holds several lines": {"TALLYHOOK_CONSOLE_TOKEN_FILE": fileWith(t, "token:\nhunter2")},
		"keep one":            {"TALLYHOOK_CONSOLE_TOKEN": "hunter2", "TALLYHOOK_CONSOLE_TOKEN_FILE": "file"},
		`TALLYHOOK_UBER_RATE_LIMIT: "fast" is not a number`: {"TALLYHOOK_UBER_RATE_LIMIT": "fast"},
		"begins with http":      {"TALLYHOOK_UBER_API_URL": "api.uber.test"},
		"must not have a user":  {"TALLYHOOK_CONSOLE_URL": "https://me:hunter2@console.test"},
		"a query or a fragment": {"TALLYHOOK_UBER_TOKEN_URL": "https://auth.uber.test/token?client_secret=hunter2"},
		"is not host:port":      {"TALLYHOOK_CONSOLE_LISTEN": "8081"},
		"set both TALLYHOOK_UBER_CLIENT_ID and TALLYHOOK_UBER_": {"TALLYHOOK_UBER_CLIENT_SECRET": "hunter2"},
	} {
		_, err := load(t, environment)
		require.ErrorContains(t, err, want)
		assert.NotContains(t, err.Error(), "hunter2")
	}
}

func TestAMisspeltVariableIsRefusedWithASuggestion(t *testing.T) {
	known := []string{"TALLYHOOK_UBER_SIGNING_KEYS", "TALLYHOOK_LISTEN"}
	require.NoError(t, config.RefuseUnknown([]string{
		"PATH=/bin", "TALLYHOOK_LISTEN=:1", "TALLYHOOK_INGEST_SERVICE_HOST=127.0.0.1", "TALLYHOOK_NATS_PORT=tcp://127.0.0.1:4222",
		"TALLYHOOK_NATS_PORT_4222_TCP_ADDR=127.0.0.1",
	}, known))
	assert.EqualError(t, config.RefuseUnknown([]string{"TALLYHOOK_UBER_SIGNING_KEY=hunter2", "TALLYHOOK_PORT=8080"}, known),
		"TALLYHOOK_UBER_SIGNING_KEY is not a setting; did you mean TALLYHOOK_UBER_SIGNING_KEYS?\nTALLYHOOK_PORT is not a setting")
}
