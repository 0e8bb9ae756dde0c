package provider

import (
	"context"
	"log/slog"
	"net/http"
	"strings"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/books"
	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/trouble"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Provider is all that the rest of Tallyhook knows of a provider. app.Providers lists them.
type Provider interface {
	// Declare adds the settings that the roles need, and no others, so that a secret reaches only the roles that use it.
	Declare(set *config.Set, roles Roles)
	// Describe does no I/O. Its secrets are empty until the settings are loaded.
	Describe() Description
	// Open is called once in a process, after the settings are loaded. Parts for a role that does not run are ignored.
	Open(ctx context.Context, host Host) (Parts, error)
}

// Roles says which services run in a process.
type Roles struct{ Ingest, Enricher, Sink, Console bool }

// AllRoles are the roles of `tallyhook run`.
var AllRoles = Roles{Ingest: true, Enricher: true, Sink: true, Console: true}

// Description names a provider, its public routes and its credentials.
type Description struct {
	Name    string
	Routes  []Route
	APIKeys []APIKey
	// Ledger names the stream, if there is one, whose content decides what the provider is answered. Its loss is noticed.
	Ledger string
}

// Route is a public path that a provider calls. It is on only when it has a secret.
type Route struct {
	// Title is shown at start-up, and Check is the route's name in `tallyhook doctor`.
	Title, Check string
	// Path ends in a slash if a secret token follows it.
	Path string
	// Setting is the name of the setting that holds Secrets, without its prefix.
	Setting string
	Secrets []string
	// Sign adds what the provider would to a webhook. It is nil where the path has a token, or only the provider can sign.
	Sign func(header http.Header, body []byte, secret string)
}

// HasToken reports whether a secret token follows the path.
func (r Route) HasToken() bool { return strings.HasSuffix(r.Path, "/") }

// ShownPath is the path with a placeholder for any token.
func (r Route) ShownPath() string {
	if r.HasToken() {
		return r.Path + "<token>"
	}
	return r.Path
}

// APIKey is the secret of a provider's API at URL. It shows whether the books are real or simulated.
type APIKey struct{ Setting, Secret, URL string }

// Host is what a process offers to its providers.
type Host struct {
	Roles  Roles
	Log    *slog.Logger
	Broker *broker.Broker
	Books  *books.Keeper
	// Inbox is where endpoints store calls. It is nil unless ingest runs.
	Inbox Inbox
	// ConsoleURL, Warehouse, Reader and Trouble are set only if the console runs.
	ConsoleURL string
	Warehouse  *warehouse.Warehouse
	Reader     *warehouse.Reader
	Trouble    *trouble.Monitor
}

// Parts are what a provider adds to the services. Any of them may be empty.
type Parts struct {
	// Endpoints are served by ingest.
	Endpoints []Endpoint

	// Sources, Pollers and Tasks run in the enricher. A source is listed whatever
	// the settings, because an event that was once acknowledged must be processed.
	Sources []Source
	Pollers []Poller
	Tasks   []func(context.Context) error

	// ConsoleRoutes add routes below /api/v1, each with the role that it needs.
	ConsoleRoutes []func(api access.Routes)
	// ConsoleTasks run in every replica of the console, until their context ends.
	ConsoleTasks []func(context.Context) error
	// DoctorChecks run at the same time, and may call the provider.
	DoctorChecks []func(context.Context) consoleapi.Check
	// Masks hide secrets in the raw bodies that the console shows. Each returns as many texts as it is given.
	Masks []func(texts []string) []string
	// Outboxes are watched by `status` and `doctor`.
	Outboxes []Outbox
}

// Outbox is a consumer of a provider's own bucket, where events of Source wait before they reach the inbox.
type Outbox struct {
	Stream, Consumer string
	Source           events.Source
}

// OpenAll opens the providers and joins their parts.
func OpenAll(ctx context.Context, providers []Provider, host Host) (all Parts, _ error) {
	for _, provider := range providers {
		parts, err := provider.Open(ctx, host)
		if err != nil {
			return Parts{}, err
		}
		all.Endpoints = append(all.Endpoints, parts.Endpoints...)
		all.Sources = append(all.Sources, parts.Sources...)
		all.Pollers = append(all.Pollers, parts.Pollers...)
		all.Tasks = append(all.Tasks, parts.Tasks...)
		all.ConsoleRoutes = append(all.ConsoleRoutes, parts.ConsoleRoutes...)
		all.ConsoleTasks = append(all.ConsoleTasks, parts.ConsoleTasks...)
		all.DoctorChecks = append(all.DoctorChecks, parts.DoctorChecks...)
		all.Masks = append(all.Masks, parts.Masks...)
		all.Outboxes = append(all.Outboxes, parts.Outboxes...)
	}
	return all, nil
}
