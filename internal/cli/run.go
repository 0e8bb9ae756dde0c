package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/app"
	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/embedded"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

func newRunCommand() *cobra.Command {
	settings := &app.Settings{Roles: provider.AllRoles, Providers: app.Providers()}
	return withSettings(&cobra.Command{
		Use:   "run",
		Short: "Run everything in one process",
		Long: `Run ingest, enricher, sink and console in one process. NATS and ClickHouse are
embedded unless their URLs are set; the first run downloads the ClickHouse engine.
A source is on only when its secret is set.`,
		Example: `  TALLYHOOK_ULTRAPAY_URL_TOKENS=$(openssl rand -hex 24) tallyhook run
  tallyhook run --uber-signing-keys-file keys.txt --uber-client-id ID --uber-client-secret-file secret.txt`,
		RunE: func(command *cobra.Command, _ []string) error {
			return app.Run(command.Context(), settings, func(p *app.Process) error { return printAddresses(command, p) })
		},
	}, settings)
}

func printAddresses(command *cobra.Command, p *app.Process) error {
	var text strings.Builder
	line := func(label, value string) { fmt.Fprintf(&text, "  %-19s%s\n", label, value) }
	fmt.Fprintf(&text, "Tallyhook %s is running. Ctrl-C stops it.\n\n", command.Root().Version)
	for _, route := range p.Routes() {
		if len(route.Secrets) == 0 {
			line(route.Title, "off; set "+config.Prefix+route.Setting)
		} else {
			line(route.Title, p.PublicURL+route.ShownPath())
		}
	}
	line("Console", p.ConsoleURL)
	if p.DataDir.Path != "" {
		line("Data folder", p.DataDir.Path)
	}
	if server := p.EmbeddedClickHouse; server != nil {
		line("SQL, for BI tools", fmt.Sprintf("clickhouse://%s@%s/%s (read-only)", embedded.ReaderUser, server.Addr(), warehouse.Database))
		line("  password in", server.ReaderPasswordFile())
		if server.HTTPAddr() == "" {
			line("  over HTTP", "off; set "+config.Prefix+"SQL_HTTP_PORT")
		} else {
			line("  over HTTP", "http://"+server.HTTPAddr())
		}
	}
	_, err := fmt.Fprintln(command.OutOrStdout(), text.String())
	return err
}
