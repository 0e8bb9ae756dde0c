package apiclient

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/tidwall/gjson"

	"github.com/tallyhook/tallyhook/internal/payload"
)

// ErrTooLarge means that an answer is over the size limit.
var ErrTooLarge = errors.New("is over the limit")

// NotSentError means that no byte of a request was sent, so the API cannot have acted on it.
type NotSentError struct{ Err error }

func (e *NotSentError) Error() string { return e.Err.Error() }
func (e *NotSentError) Unwrap() error { return e.Err }

// IsNotSent reports whether the error is or wraps a *NotSentError.
func IsNotSent(err error) bool {
	_, notSent := errors.AsType[*NotSentError](err)
	return notSent
}

// StatusError is an API answer outside 2xx.
type StatusError struct {
	API    string
	Status int
	// Code and Message are the provider's own. Only Code goes into Error, which
	// ends up in views, since a message can quote what was sent.
	Code    string
	Message string
	// RetryAfter is how long the provider asked us to wait, if it did.
	RetryAfter time.Duration
}

func (e *StatusError) Error() string {
	text := fmt.Sprintf("%s answered %d", e.API, e.Status)
	if e.Code != "" {
		text += " (" + e.Code + ")"
	}
	if e.Status/100 == 3 {
		text += ": redirects are never followed"
	}
	return text
}

// Status returns the HTTP status of a *StatusError, and 0 for any other error.
func Status(err error) int {
	if answer, ok := errors.AsType[*StatusError](err); ok {
		return answer.Status
	}
	return 0
}

func newStatusError(api string, response *http.Response, body []byte) *StatusError {
	problem := gjson.ParseBytes(body)
	if nested := problem.Get("error"); nested.IsObject() {
		problem = nested
	}
	return &StatusError{
		API:        api,
		Status:     response.StatusCode,
		Code:       payload.Clip(problem.Get("code").Str, 64),
		Message:    payload.Clip(problem.Get("message").Str, 512),
		RetryAfter: retryAfter(response),
	}
}

func retryAfter(response *http.Response) time.Duration {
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
