package warehouse

import (
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"github.com/tallyhook/tallyhook/pkg/events"
)

func typicalRowSize(*events.Record) int { return 256 }

var receiptTable = table{
	name: "receipts",
	columns: "environment, order_id, organization_id, organization_name, order_type, status, product_name, program_name, " +
		"employee_id, email, city, country, store_name, requested_at, amount, currency, partner_data, problem, fetched_at, " +
		"document_types, document_ids, document_urls",
	has: func(record *events.Record) bool { return record.Facts.Receipt != nil },
	add: func(batch driver.Batch, record *events.Record) error {
		r := record.Facts.Receipt
		var types, ids, urls []string
		if r.Documents != nil {
			for _, document := range *r.Documents {
				types, ids, urls = append(types, document.Type), append(ids, document.ID), append(urls, document.URL)
			}
		}
		return batch.Append(record.Delivery.Environment, r.OrderID, r.OrganizationID, r.OrganizationName, r.OrderType, r.Status,
			r.ProductName, r.ProgramName, r.EmployeeID, r.Email, r.City, r.Country, r.StoreName, optionalTime(r.RequestedAt),
			optionalAmount(r.Amount), r.Currency, r.PartnerData, r.Problem, r.FetchedAt.Time(), types, ids, urls)
	},
	size:        typicalRowSize,
	leaveCopies: true,
}

var receiptEventTable = table{
	name: "receipt_events",
	columns: "event_key, environment, order_id, organization_id, transaction_id, status, occurred_at, " +
		"amount, currency, partner_data, fetched_at",
	has: func(record *events.Record) bool {
		return record.Facts.ReceiptEvent != nil && record.Facts.Receipt != nil
	},
	add: func(batch driver.Batch, record *events.Record) error {
		r, e := record.Facts.Receipt, record.Facts.ReceiptEvent
		return batch.Append(record.Delivery.EventKey, record.Delivery.Environment, r.OrderID, r.OrganizationID, e.TransactionID,
			e.Status, e.OccurredAt.Time(), optionalAmount(r.Amount), r.Currency, r.PartnerData, r.FetchedAt.Time())
	},
	size:        typicalRowSize,
	leaveCopies: true,
}
