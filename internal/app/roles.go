package app

import (
	"context"
	"errors"
	"net/url"
	"os"

	"github.com/dustin/go-humanize/english"

	"github.com/tallyhook/tallyhook/internal/books"
	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/ingestreport"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/trouble"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/services/console"
	"github.com/tallyhook/tallyhook/services/enricher"
	"github.com/tallyhook/tallyhook/services/ingest"
	"github.com/tallyhook/tallyhook/services/sink"
)

// requireRoute refuses to start an ingest that could accept nothing.
func (p *Process) requireRoute(context.Context) error {
	var settings []string
	for _, route := range p.Routes() {
		if len(route.Secrets) > 0 {
			return nil
		}
		settings = append(settings, config.Prefix+route.Setting)
	}
	message := "no source is on: set " + english.WordSeries(settings, "or")
	if p.Roles != provider.AllRoles {
		return errors.New(message)
	}
	// The other roles still serve what is stored, and statements need no route.
	p.Logger.Warn(message)
	return nil
}

func (p *Process) openProviders(ctx context.Context) (err error) {
	host := provider.Host{Roles: p.Roles, Log: p.Logger, Broker: p.broker, Books: p.books, Warehouse: p.warehouse, Reader: p.reader}
	if p.Roles.Ingest {
		p.ingestMetrics, p.recorder = ingest.NewMetrics(p.registry), ingestreport.NewRecorder(p.Routes())
		p.inbox = p.broker.PublicInbox(p.ingestMetrics.ObserveBatch)
		host.Inbox, p.readiness = provider.WithoutTrials(p.inbox), append(p.readiness, p.inbox.Ready)
	}
	if p.Roles.Console {
		p.trouble = trouble.NewMonitor(p.broker)
		host.Trouble, host.ConsoleURL = p.trouble, p.Console.URL
	}
	p.parts, err = provider.OpenAll(ctx, p.Providers, host)
	return err
}

func (p *Process) startIngest(ctx context.Context) (err error) {
	handler := ingest.NewHandler(ingest.Options{
		Endpoints: p.parts.Endpoints, Routes: p.Routes(), Recorder: p.recorder,
		BrokerLimit: p.broker.MaxBodyBytes(), Ready: p.inbox.Ready, Metrics: p.ingestMetrics, Logger: p.Logger,
	})
	p.PublicURL, err = p.listen(ctx, "LISTEN", p.Public.Listen, handler)
	p.AddTask(func(ctx context.Context) error {
		host, _ := os.Hostname() // Without it, the address alone tells processes apart.
		p.recorder.Publish(ctx, p.broker, host+" "+p.PublicURL, p.inbox.Ready, p.Logger)
		return nil
	})
	p.AddTask(p.broker.KeepLeadersApart)
	return err
}

func (p *Process) startEnricher(ctx context.Context) error {
	service, err := enricher.New(ctx, enricher.Options{
		Broker: p.broker, Sources: p.parts.Sources, Concurrency: p.Enricher.Concurrency,
		Policy:   enricher.Policy{RetryFor: p.Enricher.RetryFor, RetryMissingFor: p.Enricher.RetryMissingFor},
		Registry: p.registry, Logger: p.Logger,
	})
	if err != nil {
		return err
	}
	p.AddTask(service.Run)
	p.tasks = append(p.tasks, p.parts.Tasks...)
	return nil
}

func (p *Process) startPolling(ctx context.Context) error {
	if p.ClickHouse.URL == "" {
		p.Logger.Warn("polling is off: it learns what to poll from ClickHouse, so set TALLYHOOK_CLICKHOUSE_URL, or TALLYHOOK_POLL_INTERVAL to 0")
		return nil
	}
	if len(p.parts.Pollers) == 0 {
		return nil
	}
	// A reader connects for each query, so the enricher starts and works while ClickHouse is down.
	views, err := warehouse.NewReader(p.warehouseOptions(p.ClickHouse.URL))
	if err != nil {
		return err
	}
	polling, err := enricher.NewPolling(ctx, enricher.PollingOptions{
		Broker: p.broker, Views: views, Pollers: p.parts.Pollers, Interval: p.Enricher.PollInterval, Registry: p.registry, Logger: p.Logger,
	})
	if err != nil {
		return err
	}
	p.AddTask(polling.Run)
	return nil
}

func (p *Process) startSink(ctx context.Context) error {
	if _, err := p.warehouse.Migrate(ctx); err != nil {
		return err
	}
	p.AddTask(sink.Settler{Warehouse: p.warehouse, Books: p.books, Logger: p.Logger}.Run)
	service, err := sink.New(ctx, sink.Options{Broker: p.broker, Books: p.books, Registry: p.registry, Logger: p.Logger})
	if err != nil {
		return err
	}
	p.AddTask(service.Run)
	return nil
}

func (p *Process) startConsole(ctx context.Context) error {
	signIn, err := p.openSignIn(ctx)
	if err != nil {
		return err
	}
	kind, err := books.ReadKind(ctx, p.broker)
	if err != nil {
		return err
	}
	options := console.Options{
		Token: p.Console.Token, NamedTokens: p.Tokens, SignIn: signIn, Hosts: p.Console.Hosts, TimeZone: p.TimeZone, Simulated: kind == books.Simulated,
		Broker: p.broker, Warehouse: p.warehouse, Reader: p.reader, Providers: p.parts,
		Doctor: console.DoctorOptions{NATSMonitorURLs: p.Inspection.NATSMonitorURLs, LargestBody: ingest.MaxBodyBytes},
		Books:  p.books, Trouble: p.trouble, LocalIngest: p.recorder, Registry: p.registry, Logger: p.Logger,
	}
	if address, err := url.Parse(p.Console.URL); err == nil {
		options.Hosts = append(options.Hosts, address.Hostname())
	}
	if p.EmbeddedClickHouse != nil {
		options.Doctor.EngineWarning = p.EmbeddedClickHouse.Warning
	}
	if p.embeddedNATS != nil {
		options.Doctor.EmbeddedNATS, options.Doctor.NATSSyncsAlways = p.embeddedNATS, new(p.embeddedNATS.SyncsAlways())
	}
	if p.Roles == provider.AllRoles {
		options.Metrics = p.metricsHandler()
	}
	router, err := console.NewRouter(options)
	if err != nil {
		return err
	}
	p.tasks = append(p.tasks, p.parts.ConsoleTasks...)
	p.ConsoleURL, err = p.listen(ctx, "CONSOLE_LISTEN", p.Console.Listen, router)
	return err
}
