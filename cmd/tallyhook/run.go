package main

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/embedded"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay"
	"github.com/tallyhook/tallyhook/internal/provider/ultrapay"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

func newRunCommand() *cobra.Command {
	var settings settings
	return withSettings(&cobra.Command{
		Use:   "run",
		Short: "Run everything in one process",
		Long: `Run ingest, enricher, sink and console in one process. NATS and ClickHouse are
embedded unless their URLs are set; the first run downloads the ClickHouse engine.
A source is on only when its secret is set.`,
		Example: `  TALLYHOOK_ULTRAPAY_URL_TOKENS=$(openssl rand -hex 24) tallyhook run
  tallyhook run --uber-signing-keys-file keys.txt --uber-client-id ID --uber-client-secret-file secret.txt`,
		RunE: func(command *cobra.Command, _ []string) error {
			return runAllRoles(command.Context(), &settings, func(_ context.Context, p *process) error {
				return p.printAddresses(command.OutOrStdout())
			})
		},
	}, settings.runGroups()...)
}

func (s *settings) runGroups() []config.Group {
	return append(s.groupsOf(ingestRole, enricherRole, consoleRole, sinkRole), &s.dataDir, &s.engine, &s.log)
}

func runAllRoles(ctx context.Context, settings *settings, last startFunc) error {
	p := newProcess(settings)
	p.allRoles = true
	// The listeners open last, once there is something behind them.
	return p.run(ctx, embedServers, sinkRole.start, enricherRole.start, consoleRole.start, ingestRole.start, last)
}

func (p *process) printAddresses(output io.Writer) error {
	var text strings.Builder
	line := func(label, value string) { fmt.Fprintf(&text, "  %-19s%s\n", label, value) }
	route := func(label, path string, secrets []string, setting string) {
		if len(secrets) == 0 {
			line(label, "off; set "+config.Prefix+setting)
		} else {
			line(label, p.publicURL+path)
		}
	}
	fmt.Fprintf(&text, "Tallyhook %s is running. Ctrl-C stops it.\n\n", version())
	route("Uber webhooks", uber.WebhookRoute, p.webhooks.UberSigningKeys, "UBER_SIGNING_KEYS")
	route("UltraPay webhooks", ultrapay.WebhookPrefix+"<token>", p.webhooks.UltraPayURLTokens, "ULTRAPAY_URL_TOKENS")
	route("Uber Pay refunds", uberpay.RefundRoute, p.refundCalls.PublicKeyFiles, "UBERPAY_PUBLIC_KEY_FILES")
	line("Console", p.consoleURL)
	if p.dataDir.Path != "" {
		line("Data folder", p.dataDir.Path)
	}
	if server := p.embeddedClickHouse; server != nil {
		line("SQL, for BI tools", fmt.Sprintf("clickhouse://%s@%s/%s (read-only)", embedded.ReaderUser, server.Addr(), warehouse.Database))
		line("  password in", server.ReaderPasswordFile())
		if server.HTTPAddr() == "" {
			line("  over HTTP", "off; set "+config.Prefix+"SQL_HTTP_PORT")
		} else {
			line("  over HTTP", "http://"+server.HTTPAddr())
		}
	}
	_, err := fmt.Fprintln(output, text.String())
	return err
}
