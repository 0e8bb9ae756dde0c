package ultrapay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// confirmation checks a webhook against the payment as the API shows it.
func (p Payments) confirmation(claimed events.Payment, statusIsImplied bool) *provider.Lookup {
	return &provider.Lookup{
		Purpose: "confirmation by UltraPay's API",
		Fetch: func(ctx context.Context) (events.Resource, error) {
			return p.Client.payment(ctx, claimed.TransactionID)
		},
		Complete: func(resource events.Resource) (provider.Result, error) {
			event := claimed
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
			event.Verification = events.Confirmed
			return result, nil
		},
	}
}

func (p Payments) readAnswer(transactionID string, resource events.Resource) (*events.Payment, error) {
	answer, err := payload.Parse("the answer of UltraPay's API", resource.Body)
	if err != nil {
		return nil, err
	}
	if !answer.Has("data.status") {
		return nil, errors.New("the answer of UltraPay's API has no data.status")
	}
	data := answer.Child("data")
	if id := data.Text("id"); id != "" && !strings.EqualFold(id, transactionID) {
		return nil, fmt.Errorf("UltraPay's API answered with another payment, %s", payload.Quote(id))
	}
	payment := p.readPayment(data)
	payment.TransactionID = transactionID
	payment.Stage = stageOf(payment.Status, "")
	payment.StripePaymentID = data.Text("stripePaymentIntentId")
	payment.OccurredAt = cmp.Or(data.Timestamp("createdAt"), resource.FetchedAt)
	payment.Verification = events.Confirmed
	payment.Problem = data.Problem()
	return &payment, nil
}

// contradiction is nil when the API confirms the webhook. The API shows only
// the present, so a later status is no contradiction.
func contradiction(claimed, actual events.Payment) error {
	if claimed.Currency != actual.Currency || !amountFits(claimed, actual) {
		return fmt.Errorf("the webhook says %s, but UltraPay's API says %s", describeAmount(claimed), describeAmount(actual))
	}
	if actual.Status != claimed.Status && precedes(actual.Stage, claimed.Stage) {
		return provider.AskAgain(fmt.Sprintf("the webhook says %s, but UltraPay's API says %s", payload.Quote(claimed.Status), payload.Quote(actual.Status)))
	}
	return nil
}

func amountFits(claimed, actual events.Payment) bool {
	if claimed.AmountMinor == nil || actual.AmountMinor == nil {
		return false
	}
	if mayCarryPartOfAmount(claimed.Event) {
		return *claimed.AmountMinor <= *actual.AmountMinor
	}
	return *claimed.AmountMinor == *actual.AmountMinor
}

func describeAmount(payment events.Payment) string {
	if payment.Amount == nil {
		return "no readable amount"
	}
	return payment.Amount.String() + " " + payment.Currency
}
