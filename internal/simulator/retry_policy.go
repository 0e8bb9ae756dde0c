package simulator

import (
	"net/http"
	"slices"
	"time"
)

// attemptTimeout is documented for vouchers and assumed for the others.
const attemptTimeout = 10 * time.Second

// retryPolicy is how a provider treats our answers. All of them try again
// after a timeout or a network error.
type retryPolicy struct {
	// waits come between attempts, so there is one attempt more than waits.
	waits        []time.Duration
	acknowledges func(status int) bool
	retries      func(status int) bool
}

func policyOf(kind Kind) retryPolicy {
	// Uber confirms no success status but 200.
	onlyOK := func(status int) bool { return status == http.StatusOK }
	switch kind {
	case KindPayment:
		return retryPolicy{
			waits:        []time.Duration{5 * time.Second, 30 * time.Second},
			acknowledges: func(status int) bool { return status/100 == 2 },
			retries:      func(status int) bool { return status/100 == 5 },
		}
	case KindVoucher:
		return retryPolicy{
			waits:        uberWaits(time.Second, 3),
			acknowledges: onlyOK,
			retries:      func(status int) bool { return slices.Contains([]int{500, 502, 503, 504}, status) },
		}
	default:
		return retryPolicy{
			waits:        uberWaits(30*time.Second, 7),
			acknowledges: onlyOK,
			retries:      func(int) bool { return true },
		}
	}
}

// uberWaits reads Uber's "multiplier" as multiplier × 2ⁿ after attempt n. That
// spreads a receipt's 7 attempts over 63 minutes: the documented "about an hour".
func uberWaits(multiplier time.Duration, attempts int) []time.Duration {
	waits := make([]time.Duration, attempts-1)
	for i := range waits {
		waits[i] = multiplier << (i + 1)
	}
	return waits
}
