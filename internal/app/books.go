package app

import (
	"context"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/tallyhook/tallyhook/internal/books"
	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/serve"
)

// The simulator's secrets are public, so anyone could write to books that
// accept them. This file keeps them away from real credentials and real books.

// refuseMixedBooks refuses a mix of demo secrets and real credentials, both within
// this process and with whichever role first used the broker.
func (s *Settings) refuseMixedBooks(ctx context.Context, nats *broker.Broker) error {
	demo, live := s.classifySecrets()
	kind, names := books.Real, live
	switch {
	case len(demo) > 0 && len(live) > 0:
		return fmt.Errorf("demo secrets, which are public, are set beside real credentials\n  demo: %s\n  real: %s\n"+
			"Replace or remove the demo secrets. With Docker Compose, start from deploy/.env.example, which sets BOOKS=live",
			strings.Join(demo, ", "), strings.Join(live, ", "))
	case len(demo) > 0:
		kind, names = books.Simulated, demo
	case len(live) == 0:
		return nil
	}
	recorded, err := books.RecordKind(ctx, nats, kind)
	if err != nil {
		return fmt.Errorf("check whether the books are real or simulated: %w", err)
	}
	if recorded != kind {
		return fmt.Errorf("these books are %s, but %s is %s; give %[3]s traffic a data folder, or a NATS and a ClickHouse, of its own",
			recorded, names[0], kind)
	}
	return nil
}

// classifySecrets names the settings that hold a demo secret, and those that hold a provider's real one.
func (s *Settings) classifySecrets() (demo, live []string) {
	classify := func(name string, canBeReal bool, values ...string) {
		if slices.ContainsFunc(values, isDemoSecret) {
			demo = append(demo, config.Prefix+name)
		}
		if canBeReal && slices.ContainsFunc(values, func(value string) bool { return value != "" && !isDemoSecret(value) }) {
			live = append(live, config.Prefix+name)
		}
	}
	for _, route := range s.Routes() {
		classify(route.Setting, true, route.Secrets...)
	}
	for _, each := range s.Providers {
		for _, key := range each.Describe().APIKeys {
			// A key for an API on loopback is not a real provider's credential.
			classify(key.Setting, !onLoopback(key.URL), key.Secret)
		}
	}
	// These are refused if they are the demo's. Any other value fits a demo too, so it does not make the books real.
	classify("CONSOLE_TOKEN", false, s.Console.Token)
	classify("NATS_URL", false, passwordsIn(s.NATS.URL)...)
	classify("CLICKHOUSE_URL", false, passwordsIn(s.ClickHouse.URL)...)
	classify("CLICKHOUSE_READER_URL", false, passwordsIn(s.Inspection.ReaderURL)...)
	return demo, live
}

func isDemoSecret(value string) bool { return strings.Contains(value, string(books.Simulated)) }

func onLoopback(address string) bool {
	parsed, err := url.Parse(address)
	return err == nil && serve.IsLoopback(parsed.Hostname())
}

func passwordsIn(addresses string) (passwords []string) {
	for address := range strings.SplitSeq(addresses, ",") {
		if parsed, err := url.Parse(strings.TrimSpace(address)); err == nil {
			password, _ := parsed.User.Password()
			passwords = append(passwords, password)
		}
	}
	return passwords
}
