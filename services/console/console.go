// Package console serves the dashboards, and the API that the operator commands call.
package console

import (
	"log/slog"
	"net/http"

	"github.com/gin-gonic/gin"
	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/semaphore"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/ingestreport"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/serve"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// Options configure the console.
type Options struct {
	// Token is empty only when the console listens on loopback.
	Token string
	// Hosts are the names that it answers to, besides localhost and IP addresses.
	Hosts []string

	Reader    *warehouse.Reader
	Warehouse *warehouse.Warehouse
	Broker    *broker.Broker
	Providers provider.Parts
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
	inbox *broker.Inbox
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
	router := serve.NewRouter(options.Broker.Ready, options.Warehouse.Ready)
	// Ids in paths can hold an escaped slash.
	router.UseRawPath = true
	// /healthz and /readyz were added before this middleware, so they need no token or host name.
	router.Use(s.refuseForeignHost)
	router.NoRoute(func(c *gin.Context) { serve.Refuse(c, http.StatusNotFound, "no_route", "there is no such route") })
	private := router.Group("", refuseCrossSite, s.requireToken)
	if options.Metrics != nil {
		private.GET("/metrics", gin.WrapH(options.Metrics))
	}
	api := private.Group(consoleapi.Prefix, serve.RefuseMalformedQuery)
	api.POST(consoleapi.QueryPath, s.query)
	api.GET(consoleapi.StatusPath, s.status)
	api.GET(consoleapi.DeliveriesPath, s.showDeliveries)
	api.POST(consoleapi.ReplayPath, s.replay)
	api.GET(consoleapi.DoctorPath, s.doctor)
	for _, mount := range options.Providers.ConsoleRoutes {
		mount(api)
	}
	if options.Registry != nil {
		options.Registry.MustRegister(newPipelineCollector(s))
	}
	return router, s.mountDashboards(router, api)
}
