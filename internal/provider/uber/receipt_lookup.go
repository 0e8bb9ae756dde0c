package uber

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const lookupEventType = "receipt.lookup"

// ReceiptLookup is the body of an event that asks for a receipt which no webhook
// announced. That a statement's order id is the API's is UNCONFIRMED.
type ReceiptLookup struct {
	// Round begins the key. It says what the statements claimed, so that asking the same again is the same event.
	Round          string `json:"round"`
	Environment    string `json:"environment"`
	OrganizationID string `json:"organization_id"`
	OrderID        string `json:"order_id"`
	// PartnerData is that of the order's present receipt. Only webhooks carry it, so it would be lost.
	PartnerData string `json:"partner_data,omitempty"`
}

func (l ReceiptLookup) key() string {
	return strings.Join([]string{l.Round, l.OrganizationID, l.OrderID}, ":")
}

// Queued is the lookup's delivery for as long as the enricher has not seen it.
func (l ReceiptLookup) Queued(at events.Instant) events.Delivery {
	return events.Delivery{
		Source: events.SourceReceiptLookup, EventKey: l.key(), EventType: lookupEventType, SubjectID: l.OrderID, Environment: l.Environment,
		ReceivedAt: at, UpdatedAt: at, State: events.StatePending, Reason: "waiting for the receipt",
	}
}

// ReceiptLookups reads ReceiptLookup events. Each gives a receipt, but no receipt event.
type ReceiptLookups struct{ Client *Client }

// Name implements provider.Source.
func (ReceiptLookups) Name() events.Source { return events.SourceReceiptLookup }

// Read implements provider.Source.
func (r ReceiptLookups) Read(envelope *events.Envelope) (provider.Reading, error) {
	var lookup ReceiptLookup
	if err := json.Unmarshal(envelope.Body, &lookup); err != nil {
		return provider.Reading{}, fmt.Errorf("read the body: %w", err)
	}
	reading := provider.Reading{Key: lookup.key(), Type: lookupEventType, SubjectID: lookup.OrderID, Environment: lookup.Environment}
	if events.IsAccountReference(lookup.OrderID) {
		// Format 1 took fees for orders, and its lookups may still be queued or be replayed.
		return reading, &provider.JudgedError{Verdict: provider.Ignored, Reason: "a fee or a payment has no receipt"}
	}
	environment := r.Client.Production
	if lookup.Environment == r.Client.Sandbox.Name {
		environment = r.Client.Sandbox
	}
	order := orderRef{id: lookup.OrderID, organizationID: lookup.OrganizationID}
	request, err := order.request()
	if err != nil {
		return reading, err
	}
	reading.Lookup = r.Client.receiptLookup(environment, order, request, lookup.PartnerData, provider.Result{})
	if !r.CanFetch() {
		// Only the console has credentials. The next report asks again, so this need not be retried for days.
		reading.Lookup.Fetch = func(context.Context) (events.Resource, error) {
			return events.Resource{}, provider.AskAgain(ErrNoCredentials.Error())
		}
	}
	return reading, nil
}

// CanFetch reports whether the client has credentials.
func (r ReceiptLookups) CanFetch() bool { return r.Client.Production.tokens.app.clientID != "" }
