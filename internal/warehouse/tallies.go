package warehouse

import (
	"context"
	"fmt"
	"time"
)

// DeliveryTally counts the distinct events of one source by state.
type DeliveryTally struct {
	Source      string    `ch:"source"`
	Stored      uint64    `ch:"stored"`
	Pending     uint64    `ch:"pending"`
	Ignored     uint64    `ch:"ignored"`
	Dead        uint64    `ch:"dead"`
	LastEventAt time.Time `ch:"last_event_at"`
	// OldestPendingAt is nil when nothing is pending.
	OldestPendingAt *time.Time `ch:"oldest_pending_at"`
}

// ReceiptTally counts the orders of one environment that have no amount.
type ReceiptTally struct {
	Environment   string `ch:"environment"`
	WithoutAmount uint64 `ch:"without_amount"`
}

// Tallies are the figures that show whether the books are complete.
type Tallies struct {
	Deliveries []DeliveryTally
	Receipts   []ReceiptTally
}

// Tally reads two whole tables, so its cost grows with them.
func (w *Warehouse) Tally(ctx context.Context) (Tallies, error) {
	var tallies Tallies
	err := w.conn.Select(ctx, &tallies.Deliveries, `
		SELECT source, countIf(state = 'stored') AS stored, countIf(state = 'pending') AS pending,
			countIf(state = 'ignored') AS ignored, countIf(state = 'dead') AS dead,
			toDateTime64(max(received_at), 3, 'UTC') AS last_event_at,
			minOrNullIf(received_at, state = 'pending') AS oldest_pending_at
		FROM `+StoreDatabase+`.deliveries FINAL GROUP BY source`)
	if err != nil {
		return Tallies{}, fmt.Errorf("count the deliveries in ClickHouse: %w", err)
	}
	err = w.conn.Select(ctx, &tallies.Receipts,
		`SELECT environment, countIf(amount IS NULL) AS without_amount FROM `+Database+`.receipts GROUP BY environment`)
	if err != nil {
		return Tallies{}, fmt.Errorf("count the receipts in ClickHouse: %w", err)
	}
	return tallies, nil
}
