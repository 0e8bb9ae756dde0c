package simulator

import (
	"cmp"
	"encoding/json"
	"net/url"
	"time"

	"github.com/google/uuid"
)

const receiptEventType = "business_order.receipt"

// ReceiptEvent describes a business_order.receipt webhook. Only Order is required.
type ReceiptEvent struct {
	Order Order
	// Updated makes the status UPDATED in place of CREATED.
	Updated bool
	// ID defaults to a new UUID.
	ID string
	// Time defaults to that of the order's last transaction.
	Time time.Time
	// Href replaces the resource_href of the order's environment.
	Href string
}

type receiptWebhookBody struct {
	EventID     string          `json:"event_id"`
	EventTime   int64           `json:"event_time"`
	EventType   string          `json:"event_type"`
	Meta        receiptMeta     `json:"meta"`
	PartnerData json.RawMessage `json:"partner_data,omitempty"`
	Href        string          `json:"resource_href"`
	WebhookMeta webhookMeta     `json:"webhook_meta"`
}

type receiptMeta struct {
	OrderID        string `json:"order_id"`
	TransactionID  string `json:"transaction_id"`
	OrganizationID string `json:"organization_id"`
	Status         string `json:"status"`
}

// ReceiptWebhook builds the webhook. It does not put the order.
func (s *Simulator) ReceiptWebhook(event ReceiptEvent) Webhook {
	order, transaction := event.Order, event.Order.latest()
	id := event.ID
	if id == "" {
		id = uuid.NewString()
	}
	status := "CREATED"
	if event.Updated {
		status = "UPDATED"
	}
	seconds := timeOr(event.Time, transaction.Time).Unix()
	href := s.uberURL(order.Environment) + "/v1/business/orders/" + url.PathEscape(order.ID) + "/receipt"
	// Deriving the message's id keeps seeded traffic repeatable.
	messageID := uuid.NewSHA1(uuid.Nil, []byte(id)).String()
	return Webhook{
		Kind:       KindReceipt,
		Type:       receiptEventType,
		EventID:    id,
		ResourceID: order.ID,
		Header:     uberHeader(order.Environment),
		Body: render(receiptWebhookBody{
			EventID:     id,
			EventTime:   seconds,
			EventType:   receiptEventType,
			Meta:        receiptMeta{order.ID, transaction.ID, order.Organization.ID, status},
			PartnerData: order.PartnerData,
			Href:        cmp.Or(event.Href, href),
			WebhookMeta: webhookMeta{s.credentials.UberClientID, "u4b-business.receipt", seconds, messageID},
		}),
	}
}

// LegacyReceiptWebhook builds the older business_trips.receipt_ready, with only the fields that Uber documents.
func (s *Simulator) LegacyReceiptWebhook() Webhook {
	const eventType = "business_trips.receipt_ready"
	id := uuid.NewString()
	return Webhook{Kind: KindReceipt, Type: eventType, EventID: id, Header: uberHeader(Production), Body: render(struct {
		EventID   string `json:"event_id"`
		EventTime int64  `json:"event_time"`
		EventType string `json:"event_type"`
	}{id, time.Now().Unix(), eventType})}
}
