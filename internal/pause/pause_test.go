package pause_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/tallyhook/tallyhook/internal/pause"
)

func TestAStepIsRepeatedOnlyWhileWaitingCanHelp(t *testing.T) {
	down := errors.New("down")
	for name, c := range map[string]struct {
		upAfter, patience time.Duration
		failure, want     error
		took              time.Duration
		warnings          int
	}{
		"up at once":    {upAfter: 0, patience: time.Hour, failure: down},
		"up later":      {upAfter: 20 * time.Second, patience: time.Hour, failure: down, took: 20 * time.Second, warnings: 1},
		"never up":      {upAfter: time.Hour, patience: time.Hour, failure: down, want: down, took: 45 * time.Second, warnings: 1},
		"refusing":      {upAfter: time.Hour, patience: time.Hour, failure: pause.FinalError{Err: down}, want: down},
		"stopped first": {upAfter: time.Hour, patience: 9 * time.Second, failure: down, want: context.DeadlineExceeded, took: 9 * time.Second, warnings: 1},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), c.patience)
			defer cancel()
			began, warnings := time.Now(), 0
			err := pause.UntilStarted(ctx, func() error {
				if time.Since(began) < c.upAfter {
					return c.failure
				}
				return nil
			}, func(error) { warnings++ })
			assert.ErrorIs(t, err, c.want, name)
			assert.InDelta(t, c.took, time.Since(began), float64(2*time.Second), name)
			assert.Equal(t, c.warnings, warnings, name)
		})
	}
}
