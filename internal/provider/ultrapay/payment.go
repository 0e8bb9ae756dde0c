package ultrapay

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/tallyhook/tallyhook/internal/money"
	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const maxStatusLength = 64

// Payments reads the payment.* webhooks.
type Payments struct {
	// Client is nil when there are no API keys, and payments then stay unchecked.
	Client *Client
	// Decimals overrides the minor-unit digits of upper-case currency codes.
	Decimals map[string]int
}

// Name implements provider.Source.
func (Payments) Name() events.Source { return events.SourceUltraPay }

// Read implements provider.Source.
func (p Payments) Read(envelope *events.Envelope) (provider.Reading, error) {
	webhook, err := payload.Parse("the body", envelope.Body)
	if err != nil {
		return provider.Reading{}, err
	}
	var reading provider.Reading
	if reading.Type, err = webhook.ID("event"); err != nil {
		return reading, err
	}
	var idErr error
	if reading.SubjectID, idErr = webhook.ID("transactionId"); idErr == nil {
		reading.Key = eventKey(webhook, reading.SubjectID, reading.Type)
	}
	impliedStatus, known := eventStatuses[reading.Type]
	if !known {
		return reading, provider.UnknownType(reading.Type)
	}
	if idErr != nil {
		return reading, idErr
	}

	payment := p.readPayment(webhook)
	payment.TransactionID = reading.SubjectID
	payment.Event = reading.Type
	payment.Status = cmp.Or(payment.Status, impliedStatus)
	payment.Stage = stageOf(payment.Status, payment.Event)
	payment.StripePaymentID = webhook.Text("stripePaymentId")
	payment.OccurredAt = cmp.Or(webhook.Timestamp("timestamp"), envelope.ReceivedAt)
	payment.Verification = events.Unchecked
	payment.Problem = webhook.Problem()
	reading.Result = provider.Result{Facts: events.Facts{PaymentEvent: &payment}, Problem: payment.Problem}
	// A stored answer can be read without keys.
	if p.Client != nil || envelope.Resource != nil {
		reading.Lookup = p.confirmation(&payment, readStatus(webhook) == "")
	}
	return reading, nil
}

// eventKey leaves out the timestamp, which is the time of sending and may change on a retry.
func eventKey(webhook payload.Document, transactionID, event string) string {
	amount := payload.Clip(webhook.Text("amount"), maxStatusLength)
	if units, err := payload.ParseInteger(amount); err == nil {
		amount = strconv.FormatInt(units, 10)
	}
	return strings.Join([]string{transactionID, event, readStatus(webhook), amount}, ":")
}

func readStatus(document payload.Document) string {
	return strings.ToLower(payload.Clip(document.Text("status"), maxStatusLength))
}

// readPayment reads the fields that a webhook and an API answer name alike.
func (p Payments) readPayment(document payload.Document) events.Payment {
	document.Require("amount")
	document.Require("currency")
	payment := events.Payment{
		Status:        readStatus(document),
		AmountMinor:   document.Integer("amount"),
		Currency:      document.Currency("currency"),
		CustomerEmail: document.Text("customerEmail"),
		Metadata:      document.JSON("metadata"),
		CompletedAt:   document.Timestamp("completedAt"),
	}
	if payment.AmountMinor == nil || payment.Currency == "" {
		return payment
	}
	switch decimals, known := p.decimals(payment.Currency); {
	case !known:
		document.Note("currency " + payment.Currency + " is not in ISO 4217, so its minor unit is unknown")
	case *payment.AmountMinor < 0:
		document.Note("amount is negative")
	default:
		payment.Amount = document.Scaled("amount", decimals)
	}
	return payment
}

func (p Payments) decimals(currency string) (decimals int, known bool) {
	if decimals, known = p.Decimals[currency]; known {
		return decimals, true
	}
	if decimals, known = stripeDecimals[currency]; known {
		return decimals, true
	}
	return money.Decimals(currency)
}
