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
)

// API calls one provider with bounded time and size, and follows no redirect.
type API struct {
	name      string
	transport *http.Transport
}

// NewAPI returns a client whose errors call the provider by name.
func NewAPI(name string) *API {
	return &API{name: name, transport: &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		DialContext:         (&net.Dialer{Timeout: RequestTimeout}).DialContext,
		TLSHandshakeTimeout: RequestTimeout,
		ForceAttemptHTTP2:   true,
		// The default of 2 would redial for nearly every concurrent fetch.
		MaxIdleConnsPerHost: idleConns,
		IdleConnTimeout:     30 * time.Second,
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
func (a *API) Do(ctx context.Context, method, address string, header http.Header, body []byte) (events.Resource, error) {
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, address, bytes.NewReader(body))
	if err != nil {
		return events.Resource{}, GiveUp(fmt.Sprintf("no request to %s can be built: %v", a.name, err))
	}
	request.Header = header
	if method != http.MethodGet {
		// Given a way to rewind the body, HTTP/2 repeats a request after some resets, even if the server has acted on it.
		request.GetBody = nil
	}
	began := time.Now()
	// A bare transport never follows a redirect.
	response, err := a.transport.RoundTrip(request)
	if err != nil {
		return events.Resource{}, fmt.Errorf("reach %s: %w", a.name, err)
	}
	defer response.Body.Close()

	answer, err := readAnswer(response)
	switch {
	case response.StatusCode/100 != 2:
		return events.Resource{}, a.statusError(response, answer)
	case errors.Is(err, errAnswerTooLarge):
		return events.Resource{}, GiveUp(fmt.Sprintf("the answer of %s is over the limit of %d MiB", a.name, MaxResourceBytes>>20))
	case err != nil:
		return events.Resource{}, fmt.Errorf("read the answer of %s: %w", a.name, err)
	}
	return events.Resource{Body: answer, FetchedAt: events.At(began)}, nil
}

var errAnswerTooLarge = errors.New("answer too large")

func readAnswer(response *http.Response) ([]byte, error) {
	if response.ContentLength > MaxResourceBytes {
		return nil, errAnswerTooLarge
	}
	if response.ContentLength >= 0 {
		answer := make([]byte, response.ContentLength)
		_, err := io.ReadFull(response.Body, answer)
		return answer, err
	}
	answer, err := io.ReadAll(io.LimitReader(response.Body, MaxResourceBytes+1))
	if len(answer) > MaxResourceBytes {
		return nil, errAnswerTooLarge
	}
	return answer, err
}

func (a *API) statusError(response *http.Response, answer []byte) *StatusError {
	problem := gjson.ParseBytes(answer)
	if nested := problem.Get("error"); nested.IsObject() {
		problem = nested
	}
	return &StatusError{
		API:        a.name,
		Status:     response.StatusCode,
		Code:       Clip(problem.Get("code").Str, 64),
		Message:    Clip(problem.Get("message").Str, 512),
		RetryAfter: requestedWait(response),
	}
}

func requestedWait(response *http.Response) time.Duration {
	after := response.Header.Get("Retry-After")
	if seconds, err := strconv.ParseInt(after, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if date, err := http.ParseTime(after); err == nil {
		return time.Until(date)
	}
	reset, err := strconv.ParseInt(response.Header.Get("X-Rate-Limit-Reset"), 10, 64)
	if err == nil && response.StatusCode == http.StatusTooManyRequests {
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
