// Package ingest serves the public routes. It authenticates a provider's
// call, stores it in JetStream, and only then acknowledges it.
package ingest

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/serve"
)

// MaxBodyBytes fits a voucher distribution to 30,000 recipients.
const MaxBodyBytes = 8 << 20

// Options configure the handler.
type Options struct {
	Endpoints []provider.Endpoint
	// BrokerLimit is the largest body that the broker can carry.
	BrokerLimit int
	Ready       serve.Check
	Metrics     *Metrics
	Logger      *slog.Logger
}

// NewHandler returns the public routes.
func NewHandler(options Options) http.Handler {
	if options.BrokerLimit < MaxBodyBytes {
		options.Logger.Warn("max_payload of the NATS server is too small for the largest webhooks, which will get 413; set it to 32MB",
			"largest_body_bytes", options.BrokerLimit)
	}
	bodies := newBodyReader(min(options.BrokerLimit, MaxBodyBytes))
	router := serve.NewRouter(options.Ready)
	for _, endpoint := range options.Endpoints {
		route := &route{endpoint: endpoint, bodies: bodies, outcomes: newOutcomes(routeLabel(endpoint), options.Metrics, options.Logger)}
		router.POST(endpoint.Route(), route.handle)
	}
	unrouted := newOutcomes("other", options.Metrics, options.Logger)
	router.NoRoute(func(c *gin.Context) {
		unrouted.refuse(c, &provider.Refusal{
			Status: http.StatusNotFound, Code: "no_route",
			Message: "there is no such route; a source is on only when its secret is set",
		})
	})
	return router
}

func routeLabel(endpoint provider.Endpoint) string {
	label, _, _ := strings.Cut(endpoint.Route(), "/*")
	return label
}

type route struct {
	endpoint provider.Endpoint
	bodies   *bodyReader
	outcomes *outcomes
}

func (r *route) handle(c *gin.Context) {
	began := time.Now()
	reply, err := r.accept(c, began)
	if refusal, refused := errors.AsType[*provider.Refusal](err); refused {
		r.outcomes.refuse(c, refusal)
		return
	}
	if err != nil {
		r.outcomes.fail(c, err)
		return
	}
	r.outcomes.acknowledge(c, reply, began)
}

func (r *route) accept(c *gin.Context, began time.Time) (reply provider.Reply, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	for _, parameter := range c.Params {
		c.Request.SetPathValue(parameter.Key, parameter.Value)
	}
	if err = r.bodies.checkHeaders(c.Request); err == nil {
		err = r.endpoint.CheckHeaders(c.Request)
	}
	if err != nil {
		abandonBody(c.Writer)
		return reply, err
	}
	body, release, err := r.bodies.read(c.Writer, c.Request)
	if err != nil {
		abandonBody(c.Writer)
		return reply, err
	}
	defer release()
	_ = c.Request.Body.Close() // It is read to its end. Left open, net/http would set out to drain it.
	return r.endpoint.Accept(c.Request.Context(), provider.Call{Request: c.Request, Body: body, ReceivedAt: began})
}

// abandonBody has the answer sent at once. net/http would first wait for the rest of a slow upload.
func abandonBody(writer http.ResponseWriter) {
	writer.Header().Set("Connection", "close")
	_ = http.NewResponseController(writer).SetReadDeadline(time.Now().Add(time.Second))
}
