// Package console serves the dashboards, and the API that the operator commands call.
package console

import (
	"context"
	"errors"
	"log/slog"
	"net/http"

	"github.com/gin-gonic/gin"
	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/semaphore"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/provider/ultrapay"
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
	Uber      *uber.Client
	// UltraPay is nil without API keys.
	UltraPay *ultrapay.Client
	Doctor   DoctorOptions
	Registry prometheus.Registerer
	// Metrics, if set, is served at /metrics.
	Metrics http.Handler
	Logger  *slog.Logger
}

type server struct {
	Options
	inbox *broker.Inbox
	// replayTurn is held for one page of a replay, and showRoom for the payloads of one answer.
	// Together they bound the memory that these take, however many callers there are.
	replayTurn chan struct{}
	showRoom   *semaphore.Weighted
}

func newServer(options Options) *server {
	return &server{
		Options: options, inbox: options.Broker.Inbox(nil),
		replayTurn: make(chan struct{}, 1), showRoom: semaphore.NewWeighted(shownBytes),
	}
}

// NewRouter returns the console's routes. The context bounds only the set-up.
func NewRouter(ctx context.Context, options Options) (*gin.Engine, error) {
	s := newServer(options)
	router := serve.NewRouter(options.Broker.Ready, options.Warehouse.Ready)
	// Ids in paths can hold an escaped slash.
	router.UseRawPath = true
	// The probes were added before these, and so are open to all.
	router.Use(s.refuseForeignHost)
	router.NoRoute(func(c *gin.Context) { serve.Refuse(c, http.StatusNotFound, "no_route", "there is no such route") })
	private := router.Group("", refuseCrossSite, s.requireToken)
	if options.Metrics != nil {
		private.GET("/metrics", gin.WrapH(options.Metrics))
	}
	api := private.Group(consoleapi.Prefix, refuseMalformedQuery)
	api.POST(consoleapi.QueryPath, s.query)
	s.mountOperations(api)
	s.mountVouchers(api)
	return router, errors.Join(s.mountRefunds(ctx, api), s.mountStatements(ctx, api), s.mountDashboards(router, api))
}
