package uber

// Everything in this file is UNCONFIRMED: it is inferred, or known only from a
// third party's code. docs/providers.md lists it for users. After a correction
// here, `tallyhook replay` rebuilds the facts from the stored payloads.

// Where an order receipt keeps its total, and its Eats details.
const (
	receiptAmountPath = "payment_detail.order_amount.value"
	// receiptAmountDecimals is E5. Uber confirms only that amounts are scaled integers.
	receiptAmountDecimals = 5
	receiptCurrencyPath   = "payment_detail.order_amount.currency_code"
	// receiptOtherCurrencyPath is Uber Pay's spelling of the same key.
	receiptOtherCurrencyPath = "payment_detail.order_amount.currency"
	receiptRequestTimePath   = "order_request_time.timestamp_utc"
	eatsStorePath            = "eats_detail.stores.0.name"
	eatsLocationPath         = "eats_detail.delivery_location"
)

// receiptOrganizationPath is the webhook's value for the x-uber-organizationuuid header.
const receiptOrganizationPath = "meta.organization_id"

// programCreditPath is a field of the create call that the program may or may not repeat.
const programCreditPath = "value_per_period_max_credit"

// DefaultSandboxTokenURL is what Uber's receipts sandbox collection uses. Other
// sources name other hosts.
const DefaultSandboxTokenURL = DefaultTokenURL
