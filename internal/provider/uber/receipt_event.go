package uber

import (
	"cmp"
	"strings"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const receiptEventType = "business_order.receipt"

// Receipts reads business_order.receipt webhooks. They carry no amount: that comes from the fetch.
type Receipts struct{ Client *Client }

// Name implements provider.Source.
func (Receipts) Name() events.Source { return events.SourceReceipt }

// Read implements provider.Source.
func (r Receipts) Read(envelope *events.Envelope) (provider.Reading, error) {
	webhook, err := payload.Parse("the body", envelope.Body)
	if err != nil {
		return provider.Reading{}, err
	}
	reading := provider.Reading{Key: optionalID(webhook, "event_id"), Type: receiptEventType}
	var order orderRef
	if order.id, err = webhook.ID("meta.order_id"); err != nil {
		return reading, err
	}
	reading.SubjectID = payload.FoldUUID(order.id)
	if order.organizationID, err = webhook.ID(receiptOrganizationPath); err != nil {
		return reading, err
	}
	request, err := order.request()
	if err != nil {
		return reading, err
	}
	environment, err := r.Client.environmentOf(webhook.Text("resource_href"), request.Path)
	if err != nil {
		return reading, err
	}
	reading.Environment = environment.Name

	event := &events.ReceiptEvent{
		TransactionID: webhook.Text("meta.transaction_id"),
		Status:        strings.ToLower(webhook.Text("meta.status")),
		OccurredAt:    cmp.Or(webhook.UnixSeconds("event_time"), envelope.ReceivedAt),
	}
	own := provider.Result{Facts: events.Facts{ReceiptEvent: event}, Problem: webhook.Problem()}
	reading.Lookup = r.Client.receiptLookup(environment, order, request, webhook.JSON("partner_data"), own)
	return reading, nil
}
