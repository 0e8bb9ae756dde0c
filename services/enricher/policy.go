package enricher

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/tallyhook/tallyhook/internal/apiclient"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	firstRetry = time.Second
	maxRetry   = 5 * time.Minute
)

// Policy is the one place that decides between another attempt and a dead letter.
type Policy struct {
	// RetryFor covers outages, rate limits and our own bad credentials.
	RetryFor time.Duration
	// RetryMissingFor covers a resource that may not be readable just yet.
	RetryMissingFor time.Duration
}

type failureKind int

const (
	permanent failureKind = iota
	missing
	transient
)

// decide returns the history with which to try again, if that is worth doing.
// Fetched says that the API answered, and that it is the answer that is at fault.
func (p Policy) decide(err error, fetched bool, history events.Retry, now time.Time) (events.Retry, bool) {
	history.Attempts++
	history.FailingSince = cmp.Or(history.FailingSince, events.At(now))
	kind, requestedWait := classify(err, fetched)
	giveUpAt := history.FailingSince.Time().Add(p.RetryFor)
	switch kind {
	case permanent:
		return history, false
	case missing:
		// Its own clock, so that a 404 after a long outage still gets its time.
		history.MissingSince = cmp.Or(history.MissingSince, events.At(now))
		giveUpAt = history.MissingSince.Time().Add(p.RetryMissingFor)
	case transient:
	}
	if !now.Before(giveUpAt) {
		return history, false
	}
	delay := pause.BackOff(int(history.Attempts), firstRetry, maxRetry)
	delay -= rand.N(delay / 2) //nolint:gosec // Jitter needs no secrecy.
	history.NotBefore = events.At(now.Add(min(max(delay, requestedWait), maxRetry)))
	return history, true
}

func classify(err error, fetched bool) (kind failureKind, requestedWait time.Duration) {
	if judged, ok := errors.AsType[*provider.JudgedError](err); ok {
		if judged.Verdict == provider.NotYet {
			return missing, 0
		}
		return permanent, 0
	}
	if fetched || errors.Is(err, apiclient.ErrTooLarge) {
		return permanent, 0
	}
	answer, ok := errors.AsType[*apiclient.StatusError](err)
	if !ok {
		return transient, 0
	}
	switch answer.Status {
	case http.StatusNotFound, http.StatusForbidden:
		return missing, 0
	case http.StatusUnauthorized, http.StatusRequestTimeout, http.StatusConflict, http.StatusTooManyRequests:
		return transient, answer.RetryAfter
	}
	if answer.Status >= http.StatusInternalServerError {
		return transient, answer.RetryAfter
	}
	return permanent, 0
}

// isRefusal reports whether the provider lacks the resource, or rejects our credentials.
func isRefusal(err error) bool {
	kind, _ := classify(err, false)
	answer, answered := errors.AsType[*apiclient.StatusError](err)
	return kind == missing || (answered && answer.Status == http.StatusUnauthorized)
}

// stateOfUnread is the state of an event that its source would not read.
func stateOfUnread(err error) events.State {
	if judged, ok := errors.AsType[*provider.JudgedError](err); ok && judged.Verdict == provider.Ignored {
		return events.StateIgnored
	}
	return events.StateDead
}
