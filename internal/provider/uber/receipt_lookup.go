package uber

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// ReceiptLookup is the body of an event that asks for a receipt which no webhook
// announced. That a statement's order id is the API's is UNCONFIRMED.
type ReceiptLookup struct {
	// Round is shared by the lookups of one reconciliation, and begins their keys.
	Round          string `json:"round"`
	Environment    string `json:"environment"`
	OrganizationID string `json:"organization_id"`
	OrderID        string `json:"order_id"`
	// PartnerData is that of the order's present receipt. Only webhooks carry it, so it would be lost.
	PartnerData string `json:"partner_data,omitempty"`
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
	reading := provider.Reading{
		Key:  strings.Join([]string{lookup.Round, lookup.OrganizationID, lookup.OrderID}, ":"),
		Type: "receipt.lookup", SubjectID: lookup.OrderID, Environment: lookup.Environment,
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
	reading.Lookup = order.lookup(environment, request, lookup.PartnerData, provider.Result{})
	return reading, nil
}

// CanFetch reports whether the client has credentials. Without them a lookup would be retried for days.
func (r ReceiptLookups) CanFetch() bool { return r.Client.Production.tokens.app.clientID != "" }
