// Package apiclient calls a provider's HTTP API with limits on time and size. Its
// errors say by type whether the API refused a request, or never got it.
package apiclient

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	// Timeout bounds a call, from dialling to the last byte.
	Timeout = 10 * time.Second
	// maxBodyBytes bounds an answer, after it is decompressed.
	maxBodyBytes = 4 << 20
)

// Client calls one API. It follows no redirect, which could take the credentials elsewhere.
type Client struct {
	name      string
	transport *http.Transport
	maxBytes  int
	timeout   time.Duration
}

// New returns a client whose errors call the API by name.
func New(name string) *Client {
	return &Client{name: name, maxBytes: maxBodyBytes, timeout: Timeout, transport: &http.Transport{
		Proxy:                  http.ProxyFromEnvironment,
		DialContext:            (&net.Dialer{Timeout: Timeout}).DialContext,
		TLSHandshakeTimeout:    Timeout,
		ForceAttemptHTTP2:      true,
		MaxResponseHeaderBytes: 1 << 20,
		// The default of 2 would redial for nearly every concurrent fetch.
		MaxIdleConnsPerHost: 1024,
		IdleConnTimeout:     30 * time.Second,
		// A connection that died silently would otherwise carry every HTTP/2 request for minutes.
		HTTP2: &http.HTTP2Config{SendPingTimeout: Timeout, PingTimeout: Timeout},
	}}
}

// WithLimits returns a client on the same connections, for a call whose answer can be unusually large.
func (c *Client) WithLimits(maxBytes int, timeout time.Duration) *Client {
	return &Client{name: c.name, transport: c.transport, maxBytes: maxBytes, timeout: timeout}
}

// HTTPClient shares the connections and the time limit with a library that needs an http.Client.
func (c *Client) HTTPClient() *http.Client {
	return &http.Client{
		Transport:     c.transport,
		Timeout:       Timeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// Do sends one request. An answer outside 2xx is a *StatusError, and a request that never left is a *NotSentError.
func (c *Client) Do(ctx context.Context, method, address string, header http.Header, body []byte) (events.Resource, error) {
	began := time.Now()
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, address, bytes.NewReader(body))
	if err != nil {
		return events.Resource{}, &NotSentError{Err: fmt.Errorf("build a request to %s: %w", c.name, err)}
	}
	// With GetBody, HTTP/2 would repeat a POST after some resets, even if the server has acted on it.
	request.Header, request.GetBody = header, nil
	response, err := RoundTrip(c.transport, request)
	if err != nil {
		return events.Resource{}, fmt.Errorf("reach %s: %w", c.name, err)
	}
	defer response.Body.Close()
	buffer := bytes.NewBuffer(make([]byte, 0, min(max(response.ContentLength, 0), 64<<10)+bytes.MinRead))
	_, err = buffer.ReadFrom(io.LimitReader(response.Body, int64(c.maxBytes)+1))
	answer := buffer.Bytes()
	switch {
	case response.StatusCode/100 != 2:
		return events.Resource{}, newStatusError(c.name, response, answer)
	case response.ContentLength > int64(c.maxBytes) || len(answer) > c.maxBytes:
		return events.Resource{}, fmt.Errorf("the answer of %s %w of %d MiB", c.name, ErrTooLarge, c.maxBytes>>20)
	case err != nil:
		return events.Resource{}, fmt.Errorf("read the answer of %s: %w", c.name, err)
	}
	return events.Resource{Body: answer, FetchedAt: events.At(began)}, nil
}

// RoundTrip sends a request and follows no redirect. If it fails before it has a
// connection, as on a refused dial or an untrusted certificate, the error is a *NotSentError.
func RoundTrip(transport http.RoundTripper, request *http.Request) (*http.Response, error) {
	var connected atomic.Bool
	trace := &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }}
	response, err := transport.RoundTrip(request.WithContext(httptrace.WithClientTrace(request.Context(), trace)))
	if err != nil && !connected.Load() {
		return nil, &NotSentError{Err: err}
	}
	return response, err
}

// PathSegment escapes an id for use as one segment of a URL path. It refuses
// ids that a server might resolve to another path, or that cannot be sent in a header.
func PathSegment(id string) (string, error) {
	for part := range strings.FieldsFuncSeq(id, func(r rune) bool { return r == '/' || r == '\\' }) {
		if part == "." || part == ".." {
			return "", fmt.Errorf("the id %s cannot be part of a URL", payload.Quote(id))
		}
	}
	if strings.ContainsFunc(id, func(r rune) bool { return r < ' ' || r == 0x7f }) {
		return "", fmt.Errorf("the id %s holds a control character", payload.Quote(id))
	}
	return url.PathEscape(id), nil
}
