package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
)

func withSigningKeys(keys ...string) *settings {
	var s settings
	s.webhooks.UberSigningKeys = keys
	return &s
}

func TestDemoSecretsAreRefusedBesideRealOnes(t *testing.T) {
	demo := simulator.New(simulator.Options{}).Credentials()
	for name, add := range map[string]func(*settings){
		"UBER_SIGNING_KEYS":        func(s *settings) { s.webhooks.UberSigningKeys = []string{"ours", demo.UberSigningKey} },
		"ULTRAPAY_URL_TOKENS":      func(s *settings) { s.webhooks.UltraPayURLTokens = []string{demo.UltraPayURLToken} },
		"UBER_CLIENT_SECRET":       func(s *settings) { s.uber.ClientSecret = demo.UberClientSecret },
		"ULTRAPAY_SECRET_KEY":      func(s *settings) { s.ultraPay.SecretKey = demo.UltraPaySecretKey },
		"UBERPAY_PUBLIC_KEY_FILES": func(s *settings) { s.refundCalls.PublicKeyFiles = []string{"keys/simulated-uberpay.pem"} },
		"CONSOLE_TOKEN":            func(s *settings) { s.console.Token = "simulated-console-token" },
		"NATS_URL":                 func(s *settings) { s.nats.URL = "nats://a:4222, nats://u:simulated-nats@b:4222" },
		"CLICKHOUSE_URL":           func(s *settings) { s.clickHouse.URL = "clickhouse://u:simulated-writer@a:9000" },
		"CLICKHOUSE_READER_URL":    func(s *settings) { s.reader.URL = "clickhouse://u:simulated-reader@a:9000" },
	} {
		s := withSigningKeys("ours")
		add(s)
		assert.ErrorContains(t, s.guardBooks(t.Context(), nil), "demo: TALLYHOOK_"+name+"\n  real: TALLYHOOK_UBER_SIGNING_KEYS\n")
	}
}

func TestWhatCountsAsARealCredential(t *testing.T) {
	var s settings
	s.console.Token, s.nats.URL = "ours", "nats://u:ours@simulated.example.com:4222"
	s.uber.ClientSecret, s.uber.APIURL = "ours", "http://127.0.0.1:8090"
	s.ultraPay.SecretKey, s.ultraPay.URL = "ours", "https://api.example.com"
	s.refundCalls.PublicKeyFiles = []string{"simulated/uber.pem"}
	demo, live := s.sortSecrets()
	assert.Empty(t, demo)
	assert.ElementsMatch(t, []string{"TALLYHOOK_ULTRAPAY_SECRET_KEY", "TALLYHOOK_UBERPAY_PUBLIC_KEY_FILES"}, live)
}

func TestBooksKeepTheirFirstKind(t *testing.T) {
	for first, second := range map[string]string{"ours": "simulated-key", "simulated-key": "ours"} {
		nats := teststack.Broker(t)
		require.NoError(t, withSigningKeys().guardBooks(t.Context(), nats), "a role without secrets decides nothing")
		var replicas errgroup.Group
		for range 8 {
			replicas.Go(func() error { return withSigningKeys(first).guardBooks(t.Context(), nats) })
		}
		require.NoError(t, replicas.Wait())
		assert.ErrorContains(t, withSigningKeys(second).guardBooks(t.Context(), nats), "these books are")
		assert.NoError(t, withSigningKeys(first+"-rotated").guardBooks(t.Context(), nats))
	}
}
