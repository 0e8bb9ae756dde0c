package app

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
)

// load reads the settings of `tallyhook run` from variables, which are named without their prefix.
func load(t *testing.T, providers []provider.Provider, variables map[string]string) *Settings {
	settings := &Settings{Roles: provider.AllRoles, Providers: providers}
	require.NoError(t, config.NewSet(new(pflag.FlagSet), settings).Load(func(name string) (string, bool) {
		value, found := variables[strings.TrimPrefix(name, config.Prefix)]
		return value, found
	}))
	return settings
}

func keyFile(t *testing.T, name string) string {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
	require.NoError(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: "RSA PUBLIC KEY", Bytes: x509.MarshalPKCS1PublicKey(&key.PublicKey)}), 0o600))
	return path
}

func TestDemoSecretsAreRefusedBesideRealOnes(t *testing.T) {
	demo := simulator.New(simulator.Options{}).Credentials()
	for name, value := range map[string]string{
		"UBER_SIGNING_KEYS":        "ours," + demo.UberSigningKey,
		"ULTRAPAY_URL_TOKENS":      demo.UltraPayURLToken,
		"UBER_CLIENT_SECRET":       demo.UberClientSecret,
		"ULTRAPAY_SECRET_KEY":      demo.UltraPaySecretKey,
		"UBERPAY_PUBLIC_KEY_FILES": keyFile(t, "keys/simulated-uberpay.pem"),
		"CONSOLE_TOKEN":            "simulated-console-token",
		"NATS_URL":                 "nats://a:4222, nats://u:simulated-nats@b:4222",
		"CLICKHOUSE_URL":           "clickhouse://u:simulated-writer@a:9000",
		"CLICKHOUSE_READER_URL":    "clickhouse://u:simulated-reader@a:9000",
	} {
		variables := map[string]string{
			"UBER_SIGNING_KEYS": "ours", "UBER_CLIENT_ID": "id", "UBER_CLIENT_SECRET": "ours", "UBER_API_URL": "http://127.0.0.1:8090",
			"ULTRAPAY_PUBLIC_KEY": "id", "ULTRAPAY_SECRET_KEY": "ours", "ULTRAPAY_API_URL": "http://127.0.0.1:8092",
		}
		variables[name] = value
		assert.ErrorContains(t, load(t, Providers(), variables).refuseMixedBooks(t.Context(), nil), "demo: TALLYHOOK_"+name+"\n  real: TALLYHOOK_UBER_SIGNING_KEYS\n")
	}
}

func TestWhatCountsAsARealCredential(t *testing.T) {
	demo, live := load(t, Providers(), map[string]string{
		"CONSOLE_TOKEN": "ours", "NATS_URL": "nats://u:ours@simulated.example.com:4222",
		"UBER_CLIENT_ID": "id", "UBER_CLIENT_SECRET": "ours", "UBER_API_URL": "http://127.0.0.1:8090",
		"ULTRAPAY_PUBLIC_KEY": "id", "ULTRAPAY_SECRET_KEY": "ours", "ULTRAPAY_API_URL": "https://api.example.com",
		"UBERPAY_PUBLIC_KEY_FILES": keyFile(t, "simulated/uber.pem"),
	}).classifySecrets()
	assert.Empty(t, demo)
	assert.ElementsMatch(t, []string{"TALLYHOOK_ULTRAPAY_SECRET_KEY", "TALLYHOOK_UBERPAY_PUBLIC_KEY_FILES"}, live)
}

func TestBooksKeepTheirFirstKind(t *testing.T) {
	withSigningKeys := func(keys string) *Settings { return load(t, Providers(), map[string]string{"UBER_SIGNING_KEYS": keys}) }
	for first, second := range map[string]string{"ours": "simulated-key", "simulated-key": "ours"} {
		nats := teststack.Broker(t)
		require.NoError(t, load(t, Providers(), nil).refuseMixedBooks(t.Context(), nats), "a role without secrets decides nothing")
		var replicas errgroup.Group
		for range 8 {
			replicas.Go(func() error { return withSigningKeys(first).refuseMixedBooks(t.Context(), nats) })
		}
		require.NoError(t, replicas.Wait())
		assert.ErrorContains(t, withSigningKeys(second).refuseMixedBooks(t.Context(), nats), "these books are")
		assert.NoError(t, withSigningKeys(first+"-rotated").refuseMixedBooks(t.Context(), nats))
	}
}
