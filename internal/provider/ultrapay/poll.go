package ultrapay

import (
	"context"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// SourcePoll holds the changes that a poll found.
const SourcePoll events.Source = "ultrapay_poll"

// A poll's body has this field and value if the API did not know the payment, so that there is no resource.
const answerField, answerNotFound = "answer", "not_found"

// Polls reads the events of SourcePoll. All of one payment have the same key.
type Polls struct{ Payments Payments }

// Name implements provider.Source.
func (Polls) Name() events.Source { return SourcePoll }

// Read implements provider.Source.
func (p Polls) Read(envelope *events.Envelope) (provider.Reading, error) {
	reading := provider.Reading{Type: "poll"}
	body, err := payload.Parse("the body", envelope.Body)
	if err != nil {
		return reading, err
	}
	id, err := body.ID("transactionId")
	if err != nil {
		return reading, err
	}
	reading.Key, reading.SubjectID = id, id
	if body.Text(answerField) == answerNotFound {
		reading.Facts.PaymentCheck = notFound(id, envelope.ReceivedAt)
		return reading, nil
	}
	reading.Lookup = &provider.Lookup{
		Purpose: "the payment",
		Fetch: func(ctx context.Context) (events.Resource, error) {
			if p.Payments.Client == nil {
				return events.Resource{}, provider.GiveUp("no UltraPay API keys: set TALLYHOOK_ULTRAPAY_PUBLIC_KEY and TALLYHOOK_ULTRAPAY_SECRET_KEY")
			}
			return p.Payments.Client.payment(ctx, id)
		},
		Complete: func(resource events.Resource) (provider.Result, error) {
			payment, err := p.Payments.readAnswer(id, resource)
			if err != nil {
				return provider.Result{}, err
			}
			return provider.Result{Facts: events.Facts{PaymentCheck: payment}, Problem: payment.Problem}, nil
		},
	}
	return reading, nil
}
