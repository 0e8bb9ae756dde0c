// Package provider is what the services know of a provider: an Endpoint that
// authenticates its calls, and a Source that reads its events. The packages
// below it hold everything that is particular to one provider.
package provider

import (
	"context"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Source reads the events of one kind.
type Source interface {
	Name() events.Source
	// Read does no I/O and gives the same answer every time. With an error it
	// still returns as much of the event's identity as it found, and any facts
	// that are certain all the same, which are stored. An error made by
	// UnknownType sets the event aside; any other makes it a dead letter.
	Read(envelope *events.Envelope) (Reading, error)
}

// Reading is what an event's own body says.
type Reading struct {
	// Key is the same for every copy of the event. Where it is empty, events.BodyKey stands in.
	Key         string
	Type        string
	SubjectID   string
	Environment string
	Result
	// At most one of Lookup and Action is set. With neither, the body says all there is.
	Lookup *Lookup
	Action Action
}

// Action is a call with side effects that an event orders. It yields no facts, and its answer is not
// stored, so every copy and replay of the event runs it: it must know by itself whether it is still due.
// It is retried as a fetch is. After a success, the note is the reason of the delivery.
type Action func(ctx context.Context) (note string, err error)

// Result is the facts of an event, and which of their values could not be read.
type Result struct {
	Facts   events.Facts
	Problem string
}

// Lookup fetches the resource that completes an event. It has no side effects.
type Lookup struct {
	// Purpose completes the reason "waiting for …" of a pending delivery.
	Purpose string
	// ShareKey, when set, lets events with the same key share a fetch begun after they arrived.
	ShareKey string
	Fetch    func(ctx context.Context) (events.Resource, error)
	// Complete does no I/O. It returns all of the event's facts, those of the
	// Reading included. Facts returned beside an error are stored too.
	Complete func(resource events.Resource) (Result, error)
	// Failed, when set, gives the facts after a Fetch that returned err, in place of those of the Reading. It does no I/O.
	Failed func(err error) events.Facts
}

// Verdict is what a provider's package knows about an error that its type does not show.
type Verdict int

const (
	// Ignored means the event is of a type that yields no facts.
	Ignored Verdict = iota + 1
	// Permanent means another attempt would end the same way.
	Permanent
	// NotYet means the provider's API has not caught up with its webhook.
	NotYet
)

// JudgedError is an error with a Verdict.
type JudgedError struct {
	Verdict Verdict
	Reason  string
}

func (e *JudgedError) Error() string { return e.Reason }

// UnknownType sets an event aside.
func UnknownType(eventType string) error {
	return &JudgedError{Verdict: Ignored, Reason: "the event type " + payload.Quote(eventType) + " is unknown"}
}

// GiveUp ends the attempts at a fetch.
func GiveUp(reason string) error { return &JudgedError{Verdict: Permanent, Reason: reason} }

// AskAgain has the resource fetched again for a short while.
func AskAgain(reason string) error { return &JudgedError{Verdict: NotYet, Reason: reason} }
