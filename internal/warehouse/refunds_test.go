package warehouse_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

func TestRefundsShowTheFurthestStatusAndItsCallback(t *testing.T) {
	store := teststack.Warehouse(t)
	now := events.At(time.Now())
	refund := func(id string, status events.RefundStatus, updatedAt events.Instant) events.Record {
		return events.Record{
			Delivery: events.Delivery{Source: events.SourceRefund, EventKey: id, ReceivedAt: now, UpdatedAt: now, State: events.StateStored},
			Facts: events.Facts{Refund: &events.Refund{
				ID: id, Amount: 1999000, Currency: "BRL", Status: status, RequestedAt: now, UpdatedAt: updatedAt,
			}},
		}
	}
	callback := func(key string, state events.State, reason string) events.Record {
		return events.Record{Delivery: events.Delivery{
			Source: events.SourceRefundCallback, EventKey: key, ReceivedAt: now, UpdatedAt: now, State: state, Reason: reason,
		}}
	}
	require.NoError(t, store.Insert(t.Context(), warehouse.OneBatch(
		refund("a", events.RefundPending, now),
		refund("b", events.RefundSucceeded, now), callback("b:succeeded", events.StateStored, ""),
		refund("c", events.RefundFailed, now), callback("c:succeeded", events.StateStored, ""),
		refund("d", events.RefundFailed, now), callback("d:failed", events.StateDead, "refused"),
	)))
	require.NoError(t, store.Insert(t.Context(), warehouse.OneBatch(refund("b", events.RefundPending, now+1), refund("c", events.RefundSucceeded, now+1))))

	assert.Equal(t,
		[]string{"a|19.99|pending|none|", "b|19.99|succeeded|delivered|", "c|19.99|failed|pending|", "d|19.99|failed|dead|refused"},
		store.SQL().Rows(t, "SELECT refund_id, amount, status, callback_state, callback_problem FROM refunds ORDER BY refund_id"))
	assert.Equal(t, []string{"c", "d"}, store.SQL().Rows(t, "SELECT refund_id FROM refunds WHERE status = 'failed' ORDER BY refund_id"))
}
