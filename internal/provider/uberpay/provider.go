package uberpay

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"time"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/personal"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay/ledger"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Provider is Uber Pay's refunds.
type Provider struct {
	// Uber lends its API client for the callbacks, and must be opened first.
	Uber *uber.Provider

	keyFiles []string
	endpoint Endpoint
}

// Declare implements provider.Provider.
func (p *Provider) Declare(set *config.Set, roles provider.Roles) {
	if roles.Ingest || roles.Enricher || roles.Console {
		config.Add(set, &p.endpoint.Version, parseVersion, config.Spec{Name: versionSetting, Default: "1.3", Help: "`version` of Uber Pay's API, which decides the status words: 1.3 or 1.4"})
	}
	if roles.Ingest || roles.Console {
		config.Add(set, &p.endpoint.Environment, config.OneOf("production", "sandbox"), config.Spec{
			Name: "UBERPAY_ENVIRONMENT", Default: "production", Help: "`environment` of new refunds, and so of their callbacks: production or sandbox",
		})
	}
	if !roles.Ingest {
		return
	}
	verifier := &p.endpoint.Verifier
	config.Add(set, &p.keyFiles, config.List, config.Spec{Name: "UBERPAY_PUBLIC_KEY_FILES", Help: "PEM `files` with the public keys that Uber Pay may sign refunds with"})
	config.Add(set, &verifier.PublicURL, publicURL, config.Spec{Name: "PUBLIC_URL", Help: "base `URL` under which Uber Pay reaches this server, if a proxy changes the host or path"})
	config.Add(set, &p.endpoint.RequireRegistration, refuses, config.Spec{
		Name: "UBERPAY_UNREGISTERED_PAYMENTS", Default: "accept", Help: "`answer` to a refund of a payment that is not registered: accept or refuse",
	})
	config.Add(set, &verifier.DateTolerance, dateTolerance, config.Spec{
		Name: "UBERPAY_DATE_TOLERANCE", Default: fmt.Sprintf("%.0fm", DefaultDateTolerance.Minutes()),
		Help: "`duration` by which the Date of a refund call may differ from this server's clock",
	})
	set.Check(func() (err error) {
		if verifier.Keys, err = ReadKeys(p.keyFiles); err != nil {
			return fmt.Errorf("%sUBERPAY_PUBLIC_KEY_FILES: %w", config.Prefix, err)
		}
		return nil
	})
}

func publicURL(text string) (*url.URL, error) {
	text, err := config.WebURL(text)
	if err != nil {
		return nil, err
	}
	return url.Parse(text)
}

func refuses(text string) (bool, error) {
	answer, err := config.OneOf("accept", "refuse")(text)
	return answer == "refuse", err
}

func dateTolerance(text string) (time.Duration, error) {
	tolerance, err := config.Duration(text)
	if err == nil && tolerance < time.Second {
		return 0, errors.New("is below a second, which would refuse every refund")
	}
	return tolerance, err
}

// Describe implements provider.Provider.
func (p *Provider) Describe() provider.Description {
	refunds := provider.Route{Title: "Uber Pay refunds", Check: "uberpay_calls", Path: RefundRoute, Setting: "UBERPAY_PUBLIC_KEY_FILES"}
	// The name of a key file stands for the key: the simulator's has the word "simulated" in it.
	for _, path := range p.keyFiles {
		refunds.Secrets = append(refunds.Secrets, filepath.Base(path))
	}
	routes := []provider.Route{refunds}
	if p.endpoint.Version == Version14 {
		routes = append(routes, provider.Route{Title: "Uber Pay lookups", Check: "uberpay_lookups", Path: FindRoute, Setting: refunds.Setting, Secrets: refunds.Secrets})
	}
	return provider.Description{Name: "Uber Pay", Routes: routes, Ledger: ledger.Stream}
}

// Open implements provider.Provider.
func (p *Provider) Open(ctx context.Context, host provider.Host) (parts provider.Parts, err error) {
	if len(p.keyFiles) > 0 {
		// The endpoint has its own Ledger, and so its own locks: a call from Uber never waits behind our other work.
		if p.endpoint.Ledger, err = ledger.Open(ctx, host.Broker); err != nil {
			return parts, err
		}
		p.endpoint.Books, p.endpoint.Erased = host.Books, personal.NewList(host.Broker)
		parts.Endpoints = append(parts.Endpoints, p.endpoint)
		if p.endpoint.Version == Version14 {
			parts.Endpoints = append(parts.Endpoints, Finder{Verifier: p.endpoint.Verifier, Ledger: p.endpoint.Ledger, Books: host.Books})
		}
	}
	if !host.Roles.Enricher && !host.Roles.Console {
		return parts, nil
	}
	refunds, err := ledger.Open(ctx, host.Broker)
	if err != nil {
		return parts, err
	}
	if host.Roles.Enricher {
		relay, err := ledger.NewRelay(ctx, host.Broker, Publisher(host.Broker.Inbox(nil)), host.Log)
		if err != nil {
			return parts, err
		}
		parts.Tasks = append(parts.Tasks, relay.Run)
	}
	copied := ledgerCopy{warehouse: host.Warehouse}
	accepted := auditedRefunds{Refunds{Ledger: refunds}, refundBooks{Ledger: refunds, Broker: host.Broker, copy: copied}}
	parts.Sources = []provider.Source{accepted, Callbacks{Ledger: refunds, Client: p.Uber.Client, Version: p.endpoint.Version}}
	parts.ConsoleRoutes = append(parts.ConsoleRoutes, refundRoutes{ledger: refunds, copy: copied, reader: host.Reader, books: host.Books, environment: p.endpoint.Environment}.mount)
	parts.Outboxes = []provider.Outbox{{Stream: ledger.Stream, Consumer: ledger.RelayConsumer, Source: events.SourceRefund}}
	// A console without ingest cannot tell whether refunds are in use, so it always checks.
	if !host.Roles.Ingest || len(p.keyFiles) > 0 {
		parts.DoctorChecks = append(parts.DoctorChecks, p.Uber.Client.ScopeCheck("uber_refunds", ScopeDeposits, "the results of Uber Pay refunds are not reported"))
	}
	return parts, nil
}
