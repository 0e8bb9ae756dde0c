// Package ingest serves the public routes. It authenticates a provider's
// call, stores it in JetStream, and only then acknowledges it.
package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/ingestreport"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/serve"
)

// MaxBodyBytes fits a voucher distribution to 30,000 recipients.
const MaxBodyBytes = 8 << 20

// Options configure the handler.
type Options struct {
	Endpoints []provider.Endpoint
	// Routes are those of all providers. One that is off has no endpoint.
	Routes   []provider.Route
	Recorder *ingestreport.Recorder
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
	// A URL with a doubled or a final slash is an easy mistake, and providers follow no redirect.
	router.RemoveExtraSlash = true
	byLabel := map[string]*outcomes{}
	for _, declared := range options.Routes {
		label := strings.TrimSuffix(declared.Path, "/")
		byLabel[label] = newOutcomes(label, options)
	}
	for _, endpoint := range options.Endpoints {
		method, pattern := methodAndPattern(endpoint)
		label, _, _ := strings.Cut(pattern, "/*")
		route := &route{endpoint: endpoint, bodies: bodies, outcomes: newOutcomes(label, options)}
		router.Handle(method, pattern, route.handle)
		if label == pattern {
			label += "/"
		}
		router.Handle(method, label, route.handle)
	}
	unrouted := newOutcomes("other", options)
	refuse := func(c *gin.Context) {
		label, refusal := explainUnrouted(c.Request, options.Routes)
		cmp.Or(byLabel[label], unrouted).refuse(c, refusal)
	}
	router.NoRoute(refuse)
	router.NoMethod(refuse)
	return router
}

// explainUnrouted says why a request reached no endpoint, and which declared route it was meant for, if any.
func explainUnrouted(request *http.Request, routes []provider.Route) (label string, _ *provider.Refusal) {
	requested := path.Clean(request.URL.Path)
	for _, route := range routes {
		label = strings.TrimSuffix(route.Path, "/")
		switch {
		case requested != label && (!route.HasToken() || !strings.HasPrefix(requested, route.Path)):
		case len(route.Secrets) == 0:
			return label, &provider.Refusal{
				Status: http.StatusNotFound, Code: ingestreport.SourceOff, Message: "this source is off, because " + config.Prefix + route.Setting + " is not set",
			}
		default:
			return label, &provider.Refusal{
				Status: http.StatusMethodNotAllowed, Code: ingestreport.MethodNotAllowed,
				Message: "this route does not take that method; a redirect, such as from http to https, turns a POST into a GET",
			}
		}
	}
	return "", &provider.Refusal{Status: http.StatusNotFound, Code: ingestreport.NoRoute, Message: "there is no such route; compare the URL with those in the manual"}
}

func methodAndPattern(endpoint provider.Endpoint) (method, pattern string) {
	if method, pattern, named := strings.Cut(endpoint.Route(), " "); named {
		return method, pattern
	}
	return http.MethodPost, endpoint.Route()
}

var errTrial = errors.New("the call is an authenticated test webhook")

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
	if errors.Is(err, errTrial) {
		// It is not counted, since it says nothing of the provider's own calls.
		c.Data(http.StatusOK, "application/json", []byte(provider.TrialAnswer))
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
	if isCompressed(c.Request.Header, body) {
		return reply, errCompressed
	}
	_ = c.Request.Body.Close() // It is read to its end. Left open, net/http would set out to drain it.
	reply, err = r.endpoint.Accept(c.Request.Context(), provider.Call{Request: c.Request, Body: body, ReceivedAt: began})
	if err == nil && string(body) == provider.TrialBody {
		return reply, errTrial
	}
	return reply, err
}

// abandonBody has the answer sent at once. net/http would first wait for the rest of a slow upload.
func abandonBody(writer http.ResponseWriter) {
	writer.Header().Set("Connection", "close")
	_ = http.NewResponseController(writer).SetReadDeadline(time.Now().Add(time.Second))
}
