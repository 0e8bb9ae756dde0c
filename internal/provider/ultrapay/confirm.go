package ultrapay

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// confirmation checks a webhook against the payment as the API shows it.
func (p Payments) confirmation(claimed *events.Payment, statusIsImplied bool) *provider.Lookup {
	return &provider.Lookup{
		Purpose: "confirmation by UltraPay's API",
		Fetch: func(ctx context.Context) (events.Resource, error) {
			return p.Client.payment(ctx, claimed.TransactionID)
		},
		Complete: func(resource events.Resource) (provider.Result, error) {
			event := *claimed
			result := provider.Result{Facts: events.Facts{PaymentEvent: &event}, Problem: event.Problem}
			actual, err := p.readAnswer(event.TransactionID, resource)
			if err != nil {
				return result, err
			}
			// The API is the authority, also where it contradicts the webhook.
			result.Facts.PaymentCheck = actual
			// An event can stand for several statuses, and our guess must not outrank the true one.
			if statusIsImplied && step(actual.Stage) == step(event.Stage) {
				event.Status, event.Stage = actual.Status, actual.Stage
			}
			if err := contradiction(event, *actual); err != nil {
				event.Verification = events.Contradicted
				event.Problem = payload.JoinProblems(event.Problem, err.Error())
				return result, err
			}
			if actual.AmountMinor == nil || actual.Currency == "" {
				return result, provider.AskAgain("the answer of UltraPay's API has no amount to compare: " + actual.Problem)
			}
			event.Verification = events.Confirmed
			return result, nil
		},
		Failed: func(err error) events.Facts {
			facts := events.Facts{PaymentEvent: claimed}
			if isNotFound(err) {
				facts.PaymentCheck = notFound(claimed.TransactionID, claimed.OccurredAt)
			}
			return facts
		},
	}
}

// notFound is the note that the API does not know a payment.
func notFound(transactionID string, at events.Instant) *events.Payment {
	return &events.Payment{TransactionID: transactionID, OccurredAt: at, Verification: events.Unchecked}
}

func (p Payments) readAnswer(transactionID string, resource events.Resource) (*events.Payment, error) {
	answer, err := payload.Parse("the answer of UltraPay's API", resource.Body)
	if err != nil {
		return nil, err
	}
	data := answer.Child("data")
	if readStatus(data) == "" {
		return nil, provider.AskAgain("the answer of UltraPay's API has no data.status")
	}
	if id := data.Text("id"); id != "" && !strings.EqualFold(id, transactionID) {
		return nil, fmt.Errorf("UltraPay's API answered with another payment, %s", payload.Quote(id))
	}
	payment := p.readPayment(data)
	payment.TransactionID = transactionID
	payment.Stage = stageOf(payment.Status, "")
	payment.StripePaymentID = data.Text("stripePaymentIntentId")
	payment.OccurredAt = cmp.Or(data.Timestamp("createdAt"), resource.FetchedAt)
	payment.FetchedAt = resource.FetchedAt
	payment.Verification = events.Confirmed
	payment.Problem = data.Problem()
	return &payment, nil
}

// contradiction is nil when nothing in the answer speaks against the webhook.
// The API shows only the present, so a status that can follow is no contradiction.
func contradiction(claimed, actual events.Payment) error {
	if (actual.Currency != "" && claimed.Currency != actual.Currency) || !amountFits(claimed, actual) {
		return fmt.Errorf("the webhook says %s, but UltraPay's API says %s", describeAmount(claimed), describeAmount(actual))
	}
	if !canFollow(claimed, actual) {
		return provider.AskAgain(fmt.Sprintf("the webhook says %s, but UltraPay's API says %s", payload.Quote(claimed.Status), payload.Quote(actual.Status)))
	}
	return nil
}

func amountFits(claimed, actual events.Payment) bool {
	if claimed.AmountMinor == nil || actual.AmountMinor == nil {
		return actual.AmountMinor == nil
	}
	if mayCarryPartOfAmount(claimed.Event) {
		return *claimed.AmountMinor <= *actual.AmountMinor
	}
	return *claimed.AmountMinor == *actual.AmountMinor
}

func describeAmount(payment events.Payment) string {
	if payment.Amount == nil {
		return strings.TrimSuffix("no readable amount in "+payment.Currency, " in ")
	}
	return payment.Amount.String() + " " + payment.Currency
}
