package uber

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/apiclient"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Uber's own addresses.
const (
	DefaultAPIURL        = "https://api.uber.com"
	DefaultSandboxAPIURL = "https://sandbox-api.uber.com"
	DefaultTokenURL      = "https://auth.uber.com/oauth/v2/token"
)

// OAuth scopes. Each gets a token of its own, as Uber may not grant them together.
const (
	ScopeReceipts = "business.receipts"
	ScopeVouchers = "organizations.voucher_programs"
	// ScopeVouchersAggregator is for an app that manages other organizations' programs.
	ScopeVouchersAggregator = ScopeVouchers + ".aggregator"
)

// ErrNoCredentials is returned by every call of a client that has none.
var ErrNoCredentials = errors.New("no Uber API credentials: set TALLYHOOK_UBER_CLIENT_ID and TALLYHOOK_UBER_CLIENT_SECRET")

// Config says how to reach Uber's API.
type Config struct {
	ClientID, ClientSecret         string
	APIURL, TokenURL               string
	SandboxAPIURL, SandboxTokenURL string
	VoucherScope                   string
	TotalFormat                    TotalFormat
	// RateLimit is in requests a second for this process. Zero is unlimited.
	RateLimit float64
}

// Client calls Uber's API in either environment.
type Client struct {
	Production, Sandbox *Environment
	VoucherScope        string
	TotalFormat         TotalFormat
}

// Environment is Uber's production or sandbox API.
type Environment struct {
	Name    string
	base    *url.URL
	baseURL string
	api     *apiclient.Client
	limit   *rateLimit
	tokens  *tokenCache
}

// Request is one call. Path is already escaped.
type Request struct {
	Method, Path, Scope string
	// OrganizationID, when set, is sent as x-uber-organizationuuid.
	OrganizationID string
	JSON           []byte
	// Urgent lets a request that someone waits for go before the fetches that wait for the rate limit.
	Urgent bool
}

// NewClient returns a client that keeps its tokens in the bucket, where every replica finds them.
func NewClient(config Config, tokens jetstream.KeyValue) (*Client, error) {
	api := apiclient.New("Uber's API")
	limit := newRateLimit(config.RateLimit)
	newEnvironment := func(name, apiURL, tokenURL string) (*Environment, error) {
		apiURL = strings.TrimRight(apiURL, "/")
		base, err := url.Parse(apiURL)
		if err != nil {
			return nil, fmt.Errorf("read Uber's %s API URL: %w", name, err)
		}
		app := credentials{clientID: config.ClientID, clientSecret: config.ClientSecret, tokenURL: tokenURL, environment: name}
		return &Environment{
			Name: name, base: base, baseURL: apiURL, api: api, limit: limit,
			tokens: newTokenCache(app, tokens, api.HTTPClient()),
		}, nil
	}
	production, err := newEnvironment("production", config.APIURL, config.TokenURL)
	if err != nil {
		return nil, err
	}
	sandbox, err := newEnvironment("sandbox", config.SandboxAPIURL, config.SandboxTokenURL)
	if err != nil {
		return nil, err
	}
	return &Client{Production: production, Sandbox: sandbox, VoucherScope: config.VoucherScope, TotalFormat: config.TotalFormat}, nil
}

// Do sends the request within the rate limit. It is sent a second time only
// after a 401, which shows that Uber did not act on it, and with a new token.
// If it never left, the error is an *apiclient.NotSentError.
func (e *Environment) Do(ctx context.Context, request Request) (events.Resource, error) {
	resource, token, err := e.send(ctx, request, "")
	if apiclient.Status(err) == http.StatusUnauthorized {
		resource, _, err = e.send(ctx, request, token)
	}
	return resource, err
}

func (e *Environment) send(ctx context.Context, request Request, rejectedToken string) (events.Resource, string, error) {
	token, err := e.tokens.get(ctx, request.Scope, rejectedToken)
	if err != nil {
		return events.Resource{}, "", &apiclient.NotSentError{Err: err}
	}
	if err := e.limit.wait(ctx, request.Urgent); err != nil {
		return events.Resource{}, "", &apiclient.NotSentError{Err: fmt.Errorf("wait for the rate limit: %w", err)}
	}
	header := http.Header{"Authorization": {"Bearer " + token}, "Accept-Language": {"en_US"}, "Content-Type": {"application/json"}}
	if request.OrganizationID != "" {
		header.Set("X-Uber-Organizationuuid", request.OrganizationID)
	}
	resource, err := e.api.Do(ctx, request.Method, e.baseURL+request.Path, header, request.JSON)
	return resource, token, err
}
