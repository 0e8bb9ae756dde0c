package ultrapay

// Everything in this file is UNCONFIRMED: it is inferred, not documented by
// UltraPay. docs/providers.md lists it for users. After a correction here,
// `tallyhook replay` rebuilds the facts from the stored payloads.

// stripeDecimals are the currencies whose minor unit at Stripe, which runs
// UltraPay's checkout, is not that of ISO 4217. UltraPay only says "cents".
var stripeDecimals = map[string]int{"ISK": 2, "UGX": 2, "MGA": 0}

// eventStatuses gives the status that each event stands for. It is used only
// where the webhook's own status is missing or unknown.
var eventStatuses = map[string]string{
	"payment.completed": "succeeded",
	"payment.failed":    "failed",
	"payment.expired":   "expired",
	"payment.refunded":  "refunded",
	"payment.disputed":  "disputed",
}

// mayCarryPartOfAmount reports whether the event's amount might be the sum
// refunded or disputed instead of the payment's.
func mayCarryPartOfAmount(event string) bool {
	return event == "payment.refunded" || event == "payment.disputed"
}
