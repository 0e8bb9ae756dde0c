package simulator

import (
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"
)

// PaymentEventType is the event of an UltraPay webhook.
type PaymentEventType string

// The payment event types.
const (
	PaymentCompleted PaymentEventType = "payment.completed"
	PaymentFailed    PaymentEventType = "payment.failed"
	PaymentExpired   PaymentEventType = "payment.expired"
	PaymentRefunded  PaymentEventType = "payment.refunded"
	PaymentDisputed  PaymentEventType = "payment.disputed"
)

type paymentWebhookBody struct {
	Event           PaymentEventType `json:"event"`
	TransactionID   string           `json:"transactionId"`
	Status          PaymentStatus    `json:"status"`
	Amount          int64            `json:"amount"`
	Currency        string           `json:"currency"`
	CustomerEmail   string           `json:"customerEmail,omitempty"`
	StripePaymentID string           `json:"stripePaymentId,omitempty"`
	Metadata        json.RawMessage  `json:"metadata,omitempty"`
	CompletedAt     *string          `json:"completedAt,omitempty"`
	// Timestamp stays last, where setTimestamp looks for it.
	Timestamp string `json:"timestamp"`
}

// PaymentWebhook builds the webhook, with the payment's own status. It does
// not put the payment. The Sender sets the timestamp at each attempt.
func (*Simulator) PaymentWebhook(event PaymentEventType, p Payment) Webhook {
	header := http.Header{}
	header.Set("X-UltraPay-Event", string(event))
	header.Set("X-UltraPay-Transaction", p.ID)
	return Webhook{
		Kind:       KindPayment,
		Type:       string(event),
		EventID:    fmt.Sprintf("%s/%s/%s/%d", p.ID, event, p.Status, p.Amount),
		ResourceID: p.ID,
		Header:     header,
		Body: render(paymentWebhookBody{
			Event:           event,
			TransactionID:   p.ID,
			Status:          p.Status,
			Amount:          p.Amount,
			Currency:        strings.ToLower(p.Currency),
			CustomerEmail:   p.CustomerEmail,
			StripePaymentID: p.StripePaymentID,
			Metadata:        p.Metadata,
			CompletedAt:     p.completedAt(),
			Timestamp:       utcMillis(timeOr(p.CompletedAt, p.CreatedAt)),
		}),
	}
}

var closingTimestamp = regexp.MustCompile(`"timestamp":"[^"]*"}$`)

// setTimestamp sets the time of sending. It edits the text, so that a test's other changes to the body are kept.
func setTimestamp(body []byte, now time.Time) []byte {
	return closingTimestamp.ReplaceAllLiteral(body, []byte(`"timestamp":"`+utcMillis(now)+`"}`))
}
