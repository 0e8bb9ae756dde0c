package consoleapi

import (
	"encoding/json"
	"time"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// Ids are any text, so they travel in the body or the query, and never in a path.
const (
	// RefundsPath answers GET with a RefundPage, oldest first. Its query parameters
	// are all optional: status, environment, limit (1 to MaxRefundPage, by default
	// DefaultRefundPage) and after (the Next of the page before).
	RefundsPath = "/refunds"
	// FindRefundPath answers GET with the FoundRefund of the query parameter id, or refuses with 404 unknown_refund.
	FindRefundPath = "/refunds/find"
	// RegisterPaymentPath takes a RegisterPayment by POST and answers with a RegisteredPayment.
	// It refuses with 409 already_registered if the reference has another amount or currency.
	RegisterPaymentPath = "/refunds/register"
	// SettleRefundPath takes a SettleRefund by POST and answers with the Refund. It is safe
	// to repeat. It refuses with 404 unknown_refund, or with 409 already_failed.
	SettleRefundPath = "/refunds/settle"
	// ResendRefundPath takes a ResendRefund by POST and answers with the Refund. It refuses
	// with 404 unknown_refund, or with 409 not_settled or already_delivered.
	ResendRefundPath = "/refunds/resend"
)

// The sizes of a RefundPage.
const (
	DefaultRefundPage = 100
	MaxRefundPage     = 1000
)

// Refund has the columns of the view refunds.
type Refund struct {
	ID                        string `json:"refund_id"`
	MerchantReference         string `json:"merchant_reference"`
	OriginalTransactionID     string `json:"original_transaction_id"`
	OriginalMerchantReference string `json:"original_merchant_reference"`
	// Amount is an exact decimal in major units.
	Amount       json.Number         `json:"amount"`
	Currency     string              `json:"currency"`
	Status       events.RefundStatus `json:"status"`
	Description  string              `json:"description"`
	FailedReason string              `json:"failed_reason"`
	RequestedAt  time.Time           `json:"requested_at"`
	// SettledAt is null while the refund is pending.
	SettledAt *time.Time `json:"settled_at"`
	// CallbackState is none, pending, delivered or dead.
	CallbackState   string `json:"callback_state"`
	CallbackProblem string `json:"callback_problem"`
	Environment     string `json:"environment"`
}

// FoundRefund is one refund as the ledger has it now.
type FoundRefund struct {
	Refund Refund `json:"refund"`
	// FindTransaction can be passed on to Uber as it is.
	FindTransaction UberPayTransaction `json:"find_transaction"`
}

// UberPayTransaction is the answer to find-transaction of Uber Pay 1.4.
type UberPayTransaction struct {
	ID                string `json:"id"`
	MerchantReference string `json:"merchant_reference"`
	// Status is PENDING, CONFIRMED or REJECTED.
	Status      string        `json:"status"`
	Amount      UberPayAmount `json:"amount"`
	ConfirmedAt time.Time     `json:"confirmed_at,omitzero"`
}

// UberPayAmount has its value in hundred-thousandths.
type UberPayAmount struct {
	Value    int64  `json:"value"`
	Currency string `json:"currency"`
}

// RefundPage is a part of the list of refunds. A refund whose settlement has been answered never shows as pending.
type RefundPage struct {
	Refunds []Refund `json:"refunds"`
	// Next is absent on the last page. Any other page can be short, or even empty.
	Next string `json:"next,omitempty"`
}

// RegisterPayment records the amount that the refunds of a payment may add up to.
type RegisterPayment struct {
	// Reference is what Uber sends as original_merchant_reference.
	Reference string `json:"reference"`
	// Amount is in major units, as a number or a string.
	Amount   json.Number `json:"amount"`
	Currency string      `json:"currency"`
	// Replace allows a change to an earlier registration.
	Replace bool `json:"replace,omitempty"`
}

// RegisteredPayment is a payment in the ledger. Amounts are in major units.
type RegisteredPayment struct {
	Reference string      `json:"reference"`
	Amount    json.Number `json:"amount"`
	Currency  string      `json:"currency"`
	// Refunded is the sum of its pending and succeeded refunds in that currency.
	Refunded json.Number `json:"refunded"`
	// Problem is set if refunds accepted earlier exceed the payment or are in another currency.
	Problem string `json:"problem,omitempty"`
}

// SettleRefund records the result of a refund, which Uber is then told.
type SettleRefund struct {
	ID string `json:"refund_id"`
	// Status is succeeded or failed.
	Status events.RefundStatus `json:"status"`
	// Reason goes only with failed, and has at most 256 characters.
	Reason string `json:"reason,omitempty"`
}

// ResendRefund has a result sent to Uber again, after a refusal or after the retries ran out.
type ResendRefund struct {
	ID string `json:"refund_id"`
}
