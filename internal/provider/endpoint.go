package provider

import (
	"context"
	"net/http"
	"time"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// Endpoint is a public route that a provider calls.
type Endpoint interface {
	// Route is a Gin pattern. Its parameters are read with Request.PathValue.
	// It takes POST, unless another method and a space come first.
	Route() string
	// CheckHeaders runs before the body is read. It refuses a call whose URL or headers are wrong.
	CheckHeaders(request *http.Request) error
	// Accept authenticates the call and makes it durable before it returns a
	// reply. An error that is not a *Refusal is our own failure.
	Accept(ctx context.Context, call Call) (Reply, error)
}

// Inbox makes an event durable.
type Inbox interface {
	Store(ctx context.Context, envelope *events.Envelope) error
}

// Call is a request with its body read.
type Call struct {
	Request    *http.Request
	Body       []byte
	ReceivedAt time.Time
}

// Envelope wraps the call for the inbox of a source.
func (c Call) Envelope(source events.Source) *events.Envelope {
	return &events.Envelope{Source: source, ReceivedAt: events.At(c.ReceivedAt), Body: c.Body}
}

// Reply acknowledges a call. JSON may be empty.
type Reply struct {
	Status int
	JSON   []byte
}

// Refusal turns a call down. Nothing of the call is stored.
type Refusal struct {
	Status int
	// Code comes from a small fixed set, since it is a metric label.
	Code string
	// Message is sent to the caller and logged, so it holds no secret.
	Message string
}

func (r *Refusal) Error() string { return r.Message }
