package enricher

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/apiclient"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

var (
	usualPolicy = Policy{RetryFor: 72 * time.Hour, RetryMissingFor: 15 * time.Minute}
	policyStart = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
)

// persist fails with the error until the policy gives up, and returns how long that took.
func persist(t *testing.T, err error, history events.Retry, from time.Time) time.Duration {
	t.Helper()
	for now := from; ; now = history.NotBefore.Time() {
		var again bool
		if history, again = usualPolicy.decide(err, false, history, now); !again {
			return now.Sub(from)
		}
		delay := history.NotBefore.Time().Sub(now)
		require.Positive(t, delay)
		require.LessOrEqual(t, delay, 5*time.Minute)
		require.True(t, history.Attempts > 1 || delay <= 2*time.Second)
	}
}

func answered(status int) error {
	return fmt.Errorf("fetch: %w", &apiclient.StatusError{Status: status})
}

func TestHowLongEachFailureIsRetried(t *testing.T) {
	for window, failures := range map[time.Duration][]error{
		72 * time.Hour:   {errors.New("connection refused"), answered(500), answered(503), answered(429), answered(401)},
		15 * time.Minute: {answered(404), answered(403), provider.AskAgain("behind")},
	} {
		for _, err := range failures {
			took := persist(t, err, events.Retry{}, policyStart)
			assert.True(t, took >= window && took <= window+5*time.Minute, "%v: %v", err, took)
		}
	}
	for _, err := range []error{answered(400), answered(302), provider.GiveUp("too large")} {
		assert.Zero(t, persist(t, err, events.Retry{}, policyStart), err)
	}
	_, again := usualPolicy.decide(errors.New("not JSON"), true, events.Retry{}, policyStart)
	assert.False(t, again)
}

func TestA404AfterAnOutageStillGetsItsTime(t *testing.T) {
	outage := events.Retry{Attempts: 40, FailingSince: events.At(policyStart)}
	assert.GreaterOrEqual(t, persist(t, answered(404), outage, policyStart.Add(3*time.Hour)), 15*time.Minute)
}

func TestARequestedWaitIsKeptWithinTheLimit(t *testing.T) {
	for requested, want := range map[time.Duration]time.Duration{time.Minute: time.Minute, time.Hour: 5 * time.Minute} {
		history, _ := usualPolicy.decide(&apiclient.StatusError{Status: 429, RetryAfter: requested}, false, events.Retry{}, policyStart)
		assert.Equal(t, want, history.NotBefore.Time().Sub(policyStart))
	}
}
