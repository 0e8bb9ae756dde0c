package provider

import (
	"context"

	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	// TrialBody is what `tallyhook test-webhook` sends. It is authenticated as any webhook is, and then dropped.
	TrialBody = `{"event_type":"tallyhook.test"}`
	// TrialAnswer shows that Tallyhook answered, and not some other server that says 200 to everything.
	TrialAnswer = `{"tallyhook":"the test webhook arrived"}`
)

// WithoutTrials returns an inbox that does not store TrialBody.
func WithoutTrials(inbox Inbox) Inbox { return trialFilter{inbox} }

type trialFilter struct{ Inbox }

func (f trialFilter) Store(ctx context.Context, envelope *events.Envelope) error {
	if string(envelope.Body) == TrialBody {
		return nil
	}
	return f.Inbox.Store(ctx, envelope)
}
