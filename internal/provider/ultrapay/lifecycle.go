package ultrapay

// stages orders the statuses of a payment. The tens are the steps of the life
// cycle, and the units the order within a step. These numbers are stored.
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

// precedes puts the ways to end unpaid in no order, as one event announces several of them.
func precedes(earlier, later uint8) bool {
	unpaid := step(stages["failed"])
	return earlier < later && (step(earlier) != unpaid || step(later) != unpaid)
}

// stageOf places a status that we do not know first in the step of its event.
func stageOf(status, event string) uint8 {
	if stage, known := stages[status]; known {
		return stage
	}
	return step(stages[eventStatuses[event]]) * 10
}
