package uberpay

import (
	"net/http"
	"time"
)

// Everything in this file is UNCONFIRMED. docs/refunds.md lists it for users.

// DefaultDateTolerance is Uber's limit for the age of a deposit. It gives none for a refund's Date.
const DefaultDateTolerance = 15 * time.Minute

// minKeyBits is below the 2,048 of the sandbox key, as the production key is not
// published and Uber's example signature has 1,024.
const minKeyBits = 1024

// repeatedCallbackStatus is how Uber refuses a deposit that it has processed already.
const repeatedCallbackStatus = http.StatusConflict

// retriesRateLimit reports whether a callback is sent again after a 429. Version 1.3
// forbids that. Version 1.4 gives no rule, but Uber's reference app does it.
func (v Version) retriesRateLimit() bool { return v == Version14 }
