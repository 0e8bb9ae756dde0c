// Package action is the source of the events that access.Record stores.
package action

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Provider is the console as a provider of events, and its only source.
type Provider struct{}

// Declare implements provider.Provider.
func (Provider) Declare(*config.Set, provider.Roles) {}

// Describe implements provider.Provider.
func (Provider) Describe() provider.Description { return provider.Description{Name: "Actions"} }

// Open implements provider.Provider.
func (p Provider) Open(context.Context, provider.Host) (provider.Parts, error) {
	return provider.Parts{Sources: []provider.Source{p}}, nil
}

// Name implements provider.Source.
func (Provider) Name() events.Source { return events.SourceAction }

// Read implements provider.Source.
func (Provider) Read(envelope *events.Envelope) (provider.Reading, error) {
	var action events.Action
	if err := json.Unmarshal(envelope.Body, &action); err != nil {
		return provider.Reading{}, fmt.Errorf("read the body: %w", err)
	}
	// There is no SubjectID: a search for the events of an order or a refund means those of its provider.
	return provider.Reading{Key: action.ID, Type: action.Action, Result: provider.Result{Facts: events.Facts{Action: &action}}}, nil
}
