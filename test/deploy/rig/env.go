package rig

import (
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

// OwnCredentials are a user's own, as far as Tallyhook can tell. Only simulators that a test starts know them.
var OwnCredentials = simulator.Credentials{
	UberSigningKey: "own-signing-key-0123456789", UberClientID: "own-client", UberClientSecret: "own-client-secret",
	UltraPayURLToken: "own-url-token-0123456789abcdef", UltraPayPublicKey: "upp_own", UltraPaySecretKey: "ups_own",
}

// Passwords are the required lines of .env. Unquoted, NATS would read the first as a size and fail.
func Passwords() map[string]string {
	return map[string]string{
		"NATS_PASSWORD": "12e4k-9", "CLICKHOUSE_PASSWORD": "0123", "CLICKHOUSE_READER_PASSWORD": "own_reader",
		"GRAFANA_PASSWORD": "own-grafana", "TALLYHOOK_CONSOLE_TOKEN": "own-console-token-0123456789",
	}
}

// FillExample returns .env.example as a user would fill it in.
func FillExample(t testing.TB, variables ...map[string]string) string {
	t.Helper()
	text := Read(t, harness.Root(t), "deploy", ".env.example")
	for _, group := range variables {
		for _, name := range slices.Sorted(maps.Keys(group)) {
			line, entry := regexp.MustCompile(`(?m)^#?`+name+`=.*$`), name+"="+group[name]
			if line.MatchString(text) {
				text = line.ReplaceAllLiteralString(text, entry)
			} else {
				text += entry + "\n"
			}
		}
	}
	return text
}

// CopyUnignored copies the files of a folder in the checkout that git does not ignore, and so no .env or key of the developer's.
func CopyUnignored(t testing.TB, source, target string) {
	t.Helper()
	names := Run(t, source, nil, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard")
	for name := range strings.SplitSeq(strings.TrimSuffix(names, "\x00"), "\x00") {
		Write(t, filepath.Join(target, name), Read(t, source, name))
	}
}
