package warehouse

import (
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"github.com/tallyhook/tallyhook/pkg/events"
)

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
