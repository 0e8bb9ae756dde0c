// Package consoleapi is the console's HTTP API: its messages, and the client
// that the operator commands use.
package consoleapi

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"

	"github.com/tallyhook/tallyhook/internal/apiclient"
)

// Prefix begins the path of every API route.
const Prefix = "/api/v1"

// Client calls a console.
type Client struct{ URL, Token string }

// Error is the console's answer to a request that it did not carry out.
type Error struct {
	Status  int    `json:"-"`
	Code    string `json:"code"`
	Message string `json:"message"`
	// Statement is what was found of a file that is refused for its columns or its conflicts.
	Statement *Statement `json:"statement,omitempty"`
}

func (e *Error) Error() string { return e.Message }

// Send makes a request to a path below Prefix and returns the body of a 2xx answer, which the caller closes.
func (c Client) Send(ctx context.Context, method, path, contentType string, body io.Reader) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, method, c.URL+Prefix+path, body)
	if err != nil {
		return nil, err
	}
	if contentType != "" {
		request.Header.Set("Content-Type", contentType)
	}
	if c.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.Token)
	}
	// This follows no redirect, which would turn a POST into a GET, or take the token elsewhere.
	response, err := apiclient.RoundTrip(http.DefaultTransport, request)
	if err != nil {
		return nil, fmt.Errorf("no answer from the console at %s: %w\nStart `tallyhook run`, or set TALLYHOOK_CONSOLE_URL", c.URL, err)
	}
	if response.StatusCode/100 == 2 {
		return response.Body, nil
	}
	defer response.Body.Close()
	refusal := &Error{Status: response.StatusCode}
	if json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(refusal) != nil || refusal.Message == "" {
		refusal.Message = fmt.Sprintf("%s answered %s; is it a Tallyhook console?", c.URL, response.Status)
	}
	return nil, refusal
}

// Get decodes the JSON at a path.
func Get[Answer any](ctx context.Context, client Client, path string) (Answer, error) {
	return decode[Answer](client.Send(ctx, http.MethodGet, path, "", nil))
}

// Post sends JSON to a path and decodes the answer.
func Post[Answer, Request any](ctx context.Context, client Client, path string, request Request) (Answer, error) {
	return decode[Answer](postJSON(ctx, client, path, request))
}

func postJSON[Request any](ctx context.Context, client Client, path string, request Request) (io.ReadCloser, error) {
	body, err := json.Marshal(request)
	if err != nil {
		return nil, fmt.Errorf("encode the request: %w", err)
	}
	return client.Send(ctx, http.MethodPost, path, "application/json", bytes.NewReader(body))
}

func decode[Answer any](body io.ReadCloser, err error) (Answer, error) {
	var answer Answer
	if err != nil {
		return answer, err
	}
	defer body.Close()
	if err := json.NewDecoder(body).Decode(&answer); err != nil {
		return answer, fmt.Errorf("read the console's answer: %w", err)
	}
	return answer, nil
}
