// Package pause waits in ways that a context can cut short.
package pause

import (
	"context"
	"errors"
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

// startTimeout is how long a server that is still starting, or a cluster that elects its leaders, is waited for.
const startTimeout = 45 * time.Second

// FinalError is a start-up failure that waiting will not cure.
type FinalError struct{ Err error }

func (e FinalError) Error() string { return e.Err.Error() }
func (e FinalError) Unwrap() error { return e.Err }

// UntilStarted repeats a start-up step until it succeeds, gives a FinalError, or has failed for too long.
// It calls waiting once, with the first failure.
func UntilStarted(ctx context.Context, step func() error, waiting func(error)) error {
	deadline := time.Now().Add(startTimeout)
	for failures := 1; ; failures++ {
		err := step()
		if _, final := errors.AsType[FinalError](err); err == nil || final || time.Now().After(deadline) {
			return err
		}
		if failures == 1 {
			waiting(err)
		}
		if err := For(ctx, BackOff(failures, 100*time.Millisecond, 2*time.Second)); err != nil {
			return err
		}
	}
}
