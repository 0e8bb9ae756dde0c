package uberpay

import (
	"net/http"
	"time"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// Everything in this file is UNCONFIRMED. docs/refunds.md lists it for users.

// DefaultDateTolerance is Uber's limit for the age of a deposit. It gives none for a refund's Date.
const DefaultDateTolerance = 15 * time.Minute

// minKeyBits is below the 2,048 of the sandbox key, as the production key is not
// published and Uber's example signature has 1,024.
const minKeyBits = 1024

// repeatedCallbackStatus is how Uber refuses a deposit that it has processed already.
const repeatedCallbackStatus = http.StatusConflict

// callbackStatuses are those of version 1.3. A third party's client for version 1.4 has other words.
var callbackStatuses = map[events.RefundStatus]string{
	events.RefundSucceeded: "SUCCEEDED",
	events.RefundFailed:    "FAILED",
}
