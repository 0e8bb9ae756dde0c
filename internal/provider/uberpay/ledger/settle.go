package ledger

import (
	"context"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Settle moves a refund to succeeded or failed. A repeat changes nothing, not even the reason.
func (l *Ledger) Settle(ctx context.Context, id string, status events.RefundStatus, reason string) (Refund, error) {
	return l.changeRefund(ctx, id, func(line *line) (bool, error) {
		switch line.Status {
		case status:
			return false, nil
		case events.RefundFailed:
			return false, &Violation{AlreadyFailed, "the refund " + payload.Quote(id) + " has failed, which is final"}
		default:
			line.markChanged()
			line.Status, line.FailedReason, line.SettledAt, line.Callback = status, reason, line.UpdatedAt, Callback{}
			return true, nil
		}
	})
}

// Resend has the Relay pass the result on again, and forgets that Uber refused it.
// A call whose answer was lost may still have arrived, so that is not forgotten.
func (l *Ledger) Resend(ctx context.Context, id string) (Refund, error) {
	return l.changeRefund(ctx, id, func(line *line) (bool, error) {
		switch {
		case line.Status == events.RefundPending:
			return false, &Violation{NotSettled, "the refund " + payload.Quote(id) + " is pending, so there is nothing to tell Uber"}
		case line.Delivered:
			return false, &Violation{AlreadyDelivered, "Uber has already taken the result of the refund " + payload.Quote(id)}
		}
		line.markChanged()
		line.Callback = Callback{InDoubt: line.InDoubt}
		return true, nil
	})
}
