// Package console serves the dashboards, and the API that the operator commands call.
package console

import (
	"log/slog"
	"net/http"
	"slices"

	"github.com/gin-gonic/gin"
	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/semaphore"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/audit"
	"github.com/tallyhook/tallyhook/internal/books"
	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/ingestreport"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/serve"
	"github.com/tallyhook/tallyhook/internal/signin"
	"github.com/tallyhook/tallyhook/internal/trouble"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// Options configure the console.
type Options struct {
	// Token is the administrator's. With no way to sign in the console is open, which it may be only on loopback.
	Token       string
	NamedTokens access.Tokens
	// SignIn is nil without single sign-on.
	SignIn *signin.Service
	// Hosts are the names that it answers to, besides localhost and IP addresses.
	Hosts []string
	// TimeZone is the one that the pages open with, and Simulated has them say that the books are a demo's.
	TimeZone  string
	Simulated bool

	Reader    *warehouse.Reader
	Warehouse *warehouse.Warehouse
	Broker    *broker.Broker
	Books     *books.Keeper
	Providers provider.Parts
	// Trouble gets the console's own checks too. If it is nil, the console makes a monitor.
	Trouble *trouble.Monitor
	// LocalIngest is nil unless ingest runs in this process.
	LocalIngest *ingestreport.Recorder
	Doctor      DoctorOptions
	Registry    prometheus.Registerer
	// Metrics, if set, is served at /metrics.
	Metrics http.Handler
	Logger  *slog.Logger
}

type server struct {
	Options
	tokens access.Tokens
	inbox  *broker.Inbox
	stores audit.Stores
	// replayLock is held for one page of a replay, and payloadMemory for the payloads of one answer.
	// Together they bound the memory that these take, however many callers there are.
	replayLock    chan struct{}
	payloadMemory *semaphore.Weighted
}

// NewRouter returns the console's routes.
func NewRouter(options Options) (*gin.Engine, error) {
	s := &server{
		Options: options, inbox: options.Broker.Inbox(nil),
		replayLock: make(chan struct{}, 1), payloadMemory: semaphore.NewWeighted(maxShownBytes),
	}
	if s.tokens = slices.Clone(options.NamedTokens); options.Token != "" {
		s.tokens = append(s.tokens, access.Token{Identity: access.ConsoleToken, Secret: options.Token})
	}
	if s.Trouble == nil {
		s.Trouble = trouble.NewMonitor(options.Broker)
	}
	s.watch()
	s.stores = audit.NewStores(s.Warehouse, s.Broker, s.Books, s.Providers.Sources)
	router := serve.NewRouter(options.Broker.Ready, options.Warehouse.Ready)
	// Ids in paths can hold an escaped slash.
	router.UseRawPath = true
	// /healthz and /readyz were added before this middleware, so they need no token or host name.
	router.Use(s.refuseForeignHost)
	router.NoRoute(func(c *gin.Context) { serve.Refuse(c, http.StatusNotFound, "no_route", "there is no such route") })
	// The pages hold no data. Every route that is not mounted on them passes the gate.
	pages := router.Group("")
	s.SignIn.Mount(pages)
	gate := access.NewGate(s.identify, access.NewRecorder(options.Broker, options.Logger))
	router.Use(refuseCrossSite, gate.Admit)
	if options.Metrics != nil {
		gate.Routes(&router.RouterGroup).GET("/metrics", access.Viewer, gin.WrapH(options.Metrics))
	}
	api := gate.Routes(router.Group(consoleapi.Prefix, serve.RefuseMalformedQuery))
	api.GET(consoleapi.SessionPath, access.Viewer, s.session)
	api.POST(consoleapi.QueryPath, access.Viewer, s.query)
	api.GET(consoleapi.StatusPath, access.Viewer, s.status)
	api.GET(consoleapi.TroublePath, access.Viewer, s.trouble)
	api.GET(consoleapi.BooksPath, access.Viewer, s.showBooks)
	api.POST(consoleapi.AcceptBooksPath, access.Administrator, s.acceptBooks)
	api.GET(consoleapi.DeliveriesPath, access.Administrator, s.showDeliveries)
	api.POST(consoleapi.ReplayPath, access.Administrator, s.replay)
	api.GET(consoleapi.DoctorPath, access.Administrator, s.doctor)
	s.mountUpkeep(api)
	for _, mount := range options.Providers.ConsoleRoutes {
		mount(api)
	}
	if options.Registry != nil {
		options.Registry.MustRegister(newPipelineCollector(s), newDiskCollector(s), newBusinessCollector(s), troubleCollector{s})
	}
	return router, s.mountDashboards(pages, api)
}
