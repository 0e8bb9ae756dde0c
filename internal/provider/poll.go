package provider

import (
	"context"
	"encoding/json"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// Poller asks a provider for what no webhook has told us. Its findings are events of the Source of the same name.
type Poller interface {
	Name() events.Source
	// Plan lists the checks of one round. It calls no provider.
	Plan(ctx context.Context, round Round) ([]Check, error)
}

// Round is one turn of a Poller.
type Round struct {
	// Number counts on across replicas and restarts, so that a check can be made in every nth round.
	Number uint64
	// Select runs SQL over the views, and returns each value as text.
	Select func(ctx context.Context, sql string) ([][]string, error)
}

// Check is one question to a provider. It is not retried: a later round asks
// again, so that nothing piles up during an outage.
type Check struct {
	// Subject names the resource in the log.
	Subject string
	// Speculative marks a question that we may have no right to ask. Its failure is not the round's.
	Speculative bool
	// Run may return a finding beside an error.
	Run func(ctx context.Context) (Finding, error)
}

// Finding is what a check turned up, which may be nothing.
type Finding struct {
	// Event carries the fetched resource, so the enricher does not fetch it again.
	Event *events.Envelope
	// Checks join the round.
	Checks []Check
}

// OwnEvent returns an event that no provider sent, whose body names a resource.
func OwnEvent(source events.Source, at events.Instant, fields map[string]string) *events.Envelope {
	body, _ := json.Marshal(fields) // Strings always encode.
	return &events.Envelope{Source: source, ReceivedAt: at, Body: body}
}
