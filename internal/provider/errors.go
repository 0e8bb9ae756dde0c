package provider

import "github.com/tallyhook/tallyhook/internal/payload"

// Verdict is what a provider's package knows about an error that its type does not show.
type Verdict int

const (
	// Ignored means the event is of a type that yields no facts.
	Ignored Verdict = iota + 1
	// Permanent means another attempt would end the same way.
	Permanent
	// NotYet means the provider's API has not caught up with its webhook.
	NotYet
)

// JudgedError is an error with a Verdict.
type JudgedError struct {
	Verdict Verdict
	Reason  string
}

func (e *JudgedError) Error() string { return e.Reason }

// UnknownType sets an event aside.
func UnknownType(eventType string) error {
	return &JudgedError{Verdict: Ignored, Reason: "the event type " + payload.Quote(eventType) + " is unknown"}
}

// GiveUp ends the attempts at a fetch.
func GiveUp(reason string) error { return &JudgedError{Verdict: Permanent, Reason: reason} }

// AskAgain has the resource fetched again for a short while.
func AskAgain(reason string) error { return &JudgedError{Verdict: NotYet, Reason: reason} }
