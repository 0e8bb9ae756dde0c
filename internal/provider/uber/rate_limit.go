package uber

import (
	"context"

	"golang.org/x/time/rate"
)

// rateLimit spaces the requests of a process, and lets urgent ones go before those that wait.
type rateLimit struct {
	limiter *rate.Limiter
	// turn is held by the one ordinary request that may reserve a place. An urgent request waits behind that one at most.
	turn chan struct{}
}

// newRateLimit takes requests a second. Zero is unlimited.
func newRateLimit(perSecond float64) *rateLimit {
	limiter := rate.NewLimiter(rate.Inf, 0)
	if perSecond > 0 {
		// A tenth of a second's worth, so that no second holds much more than the limit.
		limiter = rate.NewLimiter(rate.Limit(perSecond), max(1, int(perSecond/10)))
	}
	return &rateLimit{limiter: limiter, turn: make(chan struct{}, 1)}
}

func (l *rateLimit) wait(ctx context.Context, urgent bool) error {
	if !urgent {
		select {
		case l.turn <- struct{}{}:
			defer func() { <-l.turn }()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return l.limiter.Wait(ctx)
}
