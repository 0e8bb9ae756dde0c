package warehouse

import (
	"strconv"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"github.com/tallyhook/tallyhook/pkg/events"
)

var paymentTable = table{
	name: "payments",
	columns: "transaction_id, event_key, event, status, stage, amount, amount_minor, currency, customer_email, " +
		"stripe_payment_id, metadata, completed_at, occurred_at, verification, problem, fetched_at",
	has: func(record *events.Record) bool {
		return record.Facts.PaymentEvent != nil || record.Facts.PaymentCheck != nil
	},
	add: func(batch driver.Batch, record *events.Record) error {
		if event := record.Facts.PaymentEvent; event != nil {
			if err := addPayment(batch, record.Delivery.EventKey, event); err != nil {
				return err
			}
		}
		if record.Facts.PaymentCheck == nil {
			return nil
		}
		check := *record.Facts.PaymentCheck
		if check.Verification == events.Unchecked {
			return addPayment(batch, "api:not_found", &check)
		}
		if check.FetchedAt == 0 && record.Payload != nil && record.Payload.Resource != nil {
			// An enricher of the first release wrote this record.
			check.FetchedAt = record.Payload.Resource.FetchedAt
		}
		return addPayment(batch, "api:"+strconv.FormatInt(int64(check.FetchedAt), 10), &check)
	},
}

func addPayment(batch driver.Batch, key string, p *events.Payment) error {
	return batch.Append(p.TransactionID, key, p.Event, p.Status, p.Stage, optionalAmount(p.Amount), p.AmountMinor, p.Currency,
		p.CustomerEmail, p.StripePaymentID, p.Metadata, optionalTime(p.CompletedAt), p.OccurredAt.Time(), string(p.Verification), p.Problem,
		p.FetchedAt.Time())
}

var refundTable = table{
	name: "refunds",
	columns: "refund_id, merchant_reference, original_transaction_id, original_merchant_reference, amount, currency, " +
		"description, environment, requested_at, status, failed_reason, settled_at, updated_at",
	has: func(record *events.Record) bool { return record.Facts.Refund != nil },
	add: func(batch driver.Batch, record *events.Record) error {
		r := record.Facts.Refund
		return batch.Append(r.ID, r.MerchantReference, r.OriginalTransactionID, r.OriginalMerchantReference, r.Amount.Decimal(), r.Currency,
			r.Description, r.Environment, r.RequestedAt.Time(), string(r.Status), r.FailedReason, optionalTime(r.SettledAt), r.UpdatedAt.Time())
	},
}
