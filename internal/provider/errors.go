package provider

import (
	"fmt"
	"time"
)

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
	return &JudgedError{Verdict: Ignored, Reason: "the event type " + Quote(eventType) + " is unknown"}
}

// GiveUp ends the attempts at a fetch.
func GiveUp(reason string) error { return &JudgedError{Verdict: Permanent, Reason: reason} }

// AskAgain has the resource fetched again for a short while.
func AskAgain(reason string) error { return &JudgedError{Verdict: NotYet, Reason: reason} }

// StatusError is an API answer outside 2xx.
type StatusError struct {
	API    string
	Status int
	// Code and Message are the provider's own. Only Code goes into Error, which
	// ends up in views, since a message can quote what was sent.
	Code    string
	Message string
	// RetryAfter is how long the provider asked us to wait, if it did.
	RetryAfter time.Duration
}

func (e *StatusError) Error() string {
	text := fmt.Sprintf("%s answered %d", e.API, e.Status)
	if e.Code != "" {
		text += " (" + e.Code + ")"
	}
	if e.Status/100 == 3 {
		text += ": redirects are never followed"
	}
	return text
}
