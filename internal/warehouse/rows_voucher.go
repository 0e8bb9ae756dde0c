package warehouse

import (
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"github.com/tallyhook/tallyhook/pkg/events"
)

var voucherEventTable = table{
	name: "voucher_events",
	columns: "event_key, environment, event_type, program_id, organization_id, campaign_organization_id, code_uuid, " +
		"usage_amount, currency, claim_count, trip_count, is_disabled, occurred_at, " +
		"recipient_codes, recipient_names, recipient_emails, recipient_successes, problem, received_at",
	has: func(record *events.Record) bool { return record.Facts.VoucherEvent != nil },
	add: func(batch driver.Batch, record *events.Record) error {
		d, e := &record.Delivery, record.Facts.VoucherEvent
		count := len(e.Recipients)
		codes, names, emails, successes := make([]string, count), make([]string, count), make([]string, count), make([]*bool, count)
		for i, recipient := range e.Recipients {
			codes[i], names[i], emails[i], successes[i] = recipient.CodeUUID, recipient.Name, recipient.Email, recipient.Success
		}
		return batch.Append(d.EventKey, d.Environment, d.EventType, e.ProgramID, e.OrganizationID, e.CampaignOrganizationID, e.CodeUUID,
			optionalAmount(e.Usage.Amount), e.Usage.Currency, e.Usage.ClaimCount, e.Usage.TripCount, e.IsDisabled, e.OccurredAt.Time(),
			codes, names, emails, successes, e.Problem, d.ReceivedAt.Time())
	},
}

var voucherProgramTable = table{
	name: "voucher_programs",
	columns: "environment, program_id, organization_id, name, description, status, is_disabled, voucher_type, code_scheme, " +
		"created_at, starts_at, ends_at, timezone, usage_amount, exposure, currency, claim_count, trip_count, " +
		"value_per_trip_max_amount, value_per_trip_deductible, value_per_trip_percentage, " +
		"value_per_period_max_trips, value_per_period_max_credit, value_recurrence_period, problem, fetched_at",
	has: func(record *events.Record) bool { return record.Facts.VoucherProgram != nil },
	add: func(batch driver.Batch, record *events.Record) error {
		p := record.Facts.VoucherProgram
		return batch.Append(record.Delivery.Environment, p.ProgramID, p.OrganizationID, p.Name, p.Description, p.Status, p.IsDisabled,
			p.VoucherType, p.CodeScheme, optionalTime(p.CreatedAt), optionalTime(p.StartsAt), optionalTime(p.EndsAt), p.Timezone,
			optionalAmount(p.Usage.Amount), optionalAmount(p.Exposure), p.Usage.Currency, p.Usage.ClaimCount, p.Usage.TripCount,
			optionalAmount(p.Rules.TripMaxAmount), optionalAmount(p.Rules.TripDeductible), p.Rules.TripPercentage,
			p.Rules.PeriodMaxTrips, optionalAmount(p.Rules.PeriodMaxCredit), p.Rules.RecurrencePeriod, p.Problem, p.FetchedAt.Time())
	},
}
