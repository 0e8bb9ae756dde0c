package warehouse

import (
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"github.com/tallyhook/tallyhook/pkg/events"
)

var paymentTable = table{
	name: "payments",
	columns: "transaction_id, event_key, event, status, stage, amount, amount_minor, currency, customer_email, " +
		"stripe_payment_id, metadata, completed_at, occurred_at, verification, problem",
	has: func(record *events.Record) bool {
		return record.Facts.PaymentEvent != nil || record.Facts.PaymentCheck != nil
	},
	add: func(batch driver.Batch, record *events.Record) error {
		if event := record.Facts.PaymentEvent; event != nil {
			if err := addPayment(batch, record.Delivery.EventKey, event); err != nil {
				return err
			}
		}
		if check := record.Facts.PaymentCheck; check != nil {
			// However often the API is asked, each status that it showed is one row.
			return addPayment(batch, "api:"+check.Status, check)
		}
		return nil
	},
}

func addPayment(batch driver.Batch, key string, p *events.Payment) error {
	return batch.Append(p.TransactionID, key, p.Event, p.Status, p.Stage, optionalAmount(p.Amount), p.AmountMinor, p.Currency,
		p.CustomerEmail, p.StripePaymentID, p.Metadata, optionalTime(p.CompletedAt), p.OccurredAt.Time(), string(p.Verification), p.Problem)
}
