package ledger

import (
	"context"
	"errors"
	"time"

	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	// callTime is how long the holder of a lease may take over its call.
	callTime = 15 * time.Second
	// leaseTime adds time for a request that was given up to arrive all the same, and for clocks that differ.
	leaseTime = 30 * time.Second
)

// ErrCallUnderWay means that a callback must wait for an earlier one of the same refund.
var ErrCallUnderWay = errors.New("an earlier callback of this refund may still be on its way to Uber")

// Lease is the sole right to tell Uber a refund's status.
type Lease struct {
	// Deadline is when the call must have ended.
	Deadline time.Time
	// Repeat says that an earlier call with this status may have reached Uber.
	Repeat bool
	id     string
	status events.RefundStatus
	until  events.Instant
}

// Outcome is how a call ended. The zero value says that Uber did not act on it.
type Outcome struct {
	Delivered bool
	// Assumed is set with Delivered when Uber answered a repeated call with "already processed".
	Assumed bool
	Refusal string
	// Unanswered says that the request may have arrived, or may yet.
	Unanswered bool
}

// BeginCallback returns the refund, and a lease if the callback is due. It is due if the
// status is the refund's present one, Uber has not taken it, and Uber has not refused it since askedAt.
func (l *Ledger) BeginCallback(ctx context.Context, id string, status events.RefundStatus, askedAt events.Instant) (Refund, *Lease, error) {
	var lease *Lease
	refund, err := l.changeRefund(ctx, id, func(line *line) (bool, error) {
		lease = nil
		now := time.Now()
		switch {
		case line.Status != status || line.Delivered || line.RefusedAt > askedAt:
			return false, nil
		case events.At(now) < line.LeasedUntil, status == events.RefundFailed && events.At(now) < line.SuccessInFlightUntil:
			return false, ErrCallUnderWay
		}
		line.LeasedUntil = events.At(now.Add(leaseTime))
		lease = &Lease{Deadline: now.Add(callTime), Repeat: line.InDoubt, id: id, status: status, until: line.LeasedUntil}
		// This is set before the call, in case this replica dies during it.
		line.InDoubt = true
		return true, nil
	})
	if err != nil {
		return Refund{}, nil, err
	}
	return refund, lease, nil
}

// EndCallback records the outcome and gives the lease back.
func (l *Ledger) EndCallback(ctx context.Context, lease *Lease, outcome Outcome) error {
	_, err := l.changeRefund(ctx, lease.id, func(line *line) (bool, error) {
		if line.LeasedUntil == lease.until {
			line.LeasedUntil = 0
		}
		if outcome.Unanswered && lease.status == events.RefundSucceeded {
			line.SuccessInFlightUntil = max(line.SuccessInFlightUntil, lease.until)
		}
		switch {
		case line.Status != lease.status || line.Delivered:
		case outcome.Delivered:
			line.Callback = Callback{Delivered: true, InDoubt: outcome.Assumed}
		case outcome.Refusal != "":
			line.Callback = Callback{Refusal: outcome.Refusal, RefusedAt: events.At(time.Now()), InDoubt: lease.Repeat}
		default:
			line.InDoubt = lease.Repeat || outcome.Unanswered
		}
		return true, nil
	})
	return err
}
