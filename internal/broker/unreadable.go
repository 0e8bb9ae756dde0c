package broker

import (
	"time"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// NewerFormatDelay is how long a batch from a newer release is left to replicas that are already upgraded.
const NewerFormatDelay = 30 * time.Second

// UnreadableSource is the source of dead letters that hold a damaged or foreign broker message.
const UnreadableSource events.Source = "broker"

// Unreadable makes a dead letter of a message that is no batch, so that it is neither lost nor in the way.
func Unreadable(data []byte, cause error) events.Record {
	now := events.At(time.Now())
	return events.Record{
		Delivery: events.Delivery{Source: UnreadableSource, EventKey: events.BodyKey(data), ReceivedAt: now, UpdatedAt: now},
		Payload:  &events.Payload{Body: data},
	}.DeadLetter("a broker message cannot be read: " + cause.Error())
}
