package provider

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	// MaxResourceBytes bounds an API answer.
	MaxResourceBytes = 4 << 20
	// RequestTimeout bounds an API call, from dialling to the last byte.
	RequestTimeout = 10 * time.Second
	idleConns      = 1024
	idleTimeout    = 30 * time.Second
)

// API calls one provider with bounded time and size, and follows no redirect.
type API struct {
	name string
	// direct carries the GETs that need no proxy, and transport all else.
	direct    connections
	transport *http.Transport
}

// NewAPI returns a client whose errors call the provider by name.
func NewAPI(name string) *API {
	return &API{name: name, direct: connections{idle: map[origin][]*connection{}}, transport: &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		DialContext:         (&net.Dialer{Timeout: RequestTimeout}).DialContext,
		TLSHandshakeTimeout: RequestTimeout,
		ForceAttemptHTTP2:   true,
		// The default of 2 would redial for nearly every concurrent fetch.
		MaxIdleConnsPerHost: idleConns,
		IdleConnTimeout:     idleTimeout,
		// A connection that died silently would otherwise carry every HTTP/2 request for minutes.
		HTTP2: &http.HTTP2Config{SendPingTimeout: RequestTimeout, PingTimeout: RequestTimeout},
	}}
}

// Client returns an http.Client with the same limits, for libraries that need one.
func (a *API) Client() *http.Client {
	return &http.Client{
		Transport:     a.transport,
		Timeout:       RequestTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// Do sends one request. An answer outside 2xx is a *StatusError.
func (a *API) Do(ctx context.Context, method, address string, fields []Field, body []byte) (events.Resource, error) {
	target, err := url.Parse(address)
	if err != nil {
		return events.Resource{}, GiveUp(fmt.Sprintf("no request to %s can be built: %v", a.name, err))
	}
	began := time.Now()
	got, err := a.send(ctx, request{method: method, url: target, fields: fields, deadline: began.Add(RequestTimeout)}, body)
	switch {
	case err != nil:
		return events.Resource{}, fmt.Errorf("reach %s: %w", a.name, err)
	case got.status/100 != 2:
		return events.Resource{}, a.statusError(got)
	case errors.Is(got.bodyErr, errAnswerTooLarge):
		return events.Resource{}, GiveUp(fmt.Sprintf("the answer of %s is over the limit of %d MiB", a.name, MaxResourceBytes>>20))
	case got.bodyErr != nil:
		return events.Resource{}, fmt.Errorf("read the answer of %s: %w", a.name, got.bodyErr)
	}
	return events.Resource{Body: got.body, FetchedAt: events.At(began)}, nil
}

func (a *API) send(ctx context.Context, call request, body []byte) (answer, error) {
	if proxy, err := a.transport.Proxy(&http.Request{URL: call.url}); call.method == http.MethodGet && proxy == nil && err == nil {
		return a.direct.get(ctx, call)
	}
	request := call.standard()
	if len(body) > 0 {
		// Given GetBody too, HTTP/2 would repeat a request after some resets, even if the server has acted on it.
		request.Body, request.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
	}
	ctx, cancel := context.WithDeadline(ctx, call.deadline)
	defer cancel()
	// A bare transport never follows a redirect.
	response, err := a.transport.RoundTrip(request.WithContext(ctx))
	if err != nil {
		return answer{}, err
	}
	defer response.Body.Close()
	return readAnswer(response), nil
}

func (a *API) statusError(got answer) *StatusError {
	problem := gjson.ParseBytes(got.body)
	if nested := problem.Get("error"); nested.IsObject() {
		problem = nested
	}
	return &StatusError{
		API:        a.name,
		Status:     got.status,
		Code:       Clip(problem.Get("code").Str, 64),
		Message:    Clip(problem.Get("message").Str, 512),
		RetryAfter: requestedWait(got),
	}
}

func requestedWait(got answer) time.Duration {
	after := got.header.Get("Retry-After")
	if seconds, err := strconv.ParseInt(after, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if date, err := http.ParseTime(after); err == nil {
		return time.Until(date)
	}
	reset, err := strconv.ParseInt(got.header.Get("X-Rate-Limit-Reset"), 10, 64)
	if err == nil && got.status == http.StatusTooManyRequests {
		return time.Until(time.Unix(reset, 0))
	}
	return 0
}

// PathSegment escapes an id for use as one segment of a URL path. It refuses
// ids that a server might resolve to another path, or that cannot be sent in a header.
func PathSegment(id string) (string, error) {
	for part := range strings.FieldsFuncSeq(id, func(r rune) bool { return r == '/' || r == '\\' }) {
		if part == "." || part == ".." {
			return "", fmt.Errorf("the id %s cannot be part of a URL", Quote(id))
		}
	}
	if strings.ContainsFunc(id, func(r rune) bool { return r < ' ' || r == 0x7f }) {
		return "", fmt.Errorf("the id %s holds a control character", Quote(id))
	}
	return url.PathEscape(id), nil
}
