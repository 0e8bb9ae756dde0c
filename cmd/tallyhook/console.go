package main

import (
	"context"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/serve"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/services/console"
)

var consoleRole = role{
	groups: func(s *settings) []config.Group {
		return []config.Group{&s.console, &s.uber, &s.ultraPay, &s.nats, &s.clickHouse, &s.reader, &s.doctor}
	},
	start: startConsole,
}

func newConsoleCommand() *cobra.Command {
	return asRole(&cobra.Command{
		Use:   "console",
		Short: "Serve the dashboards and the operator API",
		Long: `Serve the dashboards, and the API that query and the other operator commands call.
Beyond loopback it needs a token.`,
	}, consoleRole)
}

func startConsole(ctx context.Context, p *process) error {
	options := console.Options{Token: p.console.Token, Hosts: p.console.Hosts, UltraPay: p.ultraPayClient(), Registry: p.registry, Logger: p.log}
	if address, err := url.Parse(p.console.URL); err == nil {
		options.Hosts = append(options.Hosts, address.Hostname())
	}
	if p.allRoles {
		options.Metrics = p.metricsHandler()
	}
	var err error
	if options.Uber, err = p.openUber(ctx); err != nil {
		return err
	}
	if options.Warehouse, err = p.openWarehouse(ctx); err != nil {
		return err
	}
	if options.Reader, err = p.openReader(); err != nil {
		return err
	}
	options.Broker, options.Doctor = p.broker, p.doctorOptions()
	router, err := console.NewRouter(ctx, options)
	if err != nil {
		return err
	}
	p.consoleURL, err = p.listen(ctx, "CONSOLE_LISTEN", p.console.Listen, router, serve.HTTP)
	return err
}

func (p *process) openReader() (*warehouse.Reader, error) {
	if p.reader.URL == "" {
		p.log.Warn("queries run as the writer in read-only mode; set TALLYHOOK_CLICKHOUSE_READER_URL to a user that may read only the database tallyhook")
		return p.warehouse.RestrictedReader(), nil
	}
	return warehouse.NewReader(warehouse.Options{URL: p.reader.URL, CAFile: p.clickHouse.CAFile, Logger: p.log})
}
