// Package provider is what the services know of a provider: an Endpoint that
// authenticates its calls, and a Source that reads its events. The packages
// below it hold everything that is particular to one provider.
package provider

import (
	"context"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// Source reads the events of one kind.
type Source interface {
	Name() events.Source
	// Read does no I/O and gives the same answer every time. With an error it
	// still returns as much of the event's identity as it found. An error made
	// by UnknownType sets the event aside; any other makes it a dead letter.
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
	// Lookup is nil when the body says all there is.
	Lookup *Lookup
}

// Result is the facts of an event, and which of their values could not be read.
type Result struct {
	Facts   events.Facts
	Problem string
}

// Lookup is the API call that completes an event.
type Lookup struct {
	// Purpose reads on from "waiting for".
	Purpose string
	// ShareKey, when set, lets events with the same key share a fetch begun after they arrived.
	ShareKey string
	Fetch    func(ctx context.Context) (events.Resource, error)
	// Complete does no I/O. It returns all of the event's facts, those of the
	// Reading included. Facts returned beside an error are stored too.
	Complete func(resource events.Resource) (Result, error)
}
