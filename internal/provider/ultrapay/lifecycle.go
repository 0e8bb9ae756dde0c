package ultrapay

import "github.com/tallyhook/tallyhook/pkg/events"

// stages orders the statuses of a payment. The tens are the steps of the life
// cycle, and the units the order within a step. These numbers are stored. The rule
// that makes a present state of them is the view tallyhook_store.payment_states.
var stages = map[string]uint8{
	"pending":            11,
	"processing":         12,
	"expired":            21,
	"cancelled":          22,
	"failed":             23,
	"succeeded":          31,
	"partially_refunded": 41,
	"refunded":           42,
	"disputed":           51,
	"dispute_won":        61,
	"dispute_lost":       62,
}

func step(stage uint8) uint8 { return stage / 10 }

// canFollow reports whether a payment that was in the first state can now be in the second.
func canFollow(first, second events.Payment) bool {
	unpaid, refunded := step(stages["failed"]), step(stages["refunded"])
	switch {
	case second.Status == first.Status || second.Stage >= first.Stage:
		return true
	case step(first.Stage) == unpaid:
		// One event announces several ways to end unpaid.
		return step(second.Stage) == unpaid
	default:
		// The money of a dispute that was not lost can still be refunded.
		return (first.Status == "disputed" || first.Status == "dispute_won") && step(second.Stage) == refunded
	}
}

// stageOf places a status that we do not know first in the step of its event.
func stageOf(status, event string) uint8 {
	if stage, known := stages[status]; known {
		return stage
	}
	return step(stages[eventStatuses[event]]) * 10
}
