// Package pause waits in ways that a context can cut short.
package pause

import (
	"context"
	"time"
)

// For waits for the duration, or returns the context's error.
func For(ctx context.Context, duration time.Duration) error {
	timer := time.NewTimer(duration)
	defer timer.Stop()
	select {
	case <-timer.C:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// BackOff doubles from first with each failure after the first, up to limit.
func BackOff(failures int, first, limit time.Duration) time.Duration {
	const maxDoublings = 20
	return min(first<<min(max(failures-1, 0), maxDoublings), limit)
}
