package warehouse

import (
	"context"
	"fmt"
	"time"
)

const expiriesTable = StoreDatabase + ".payload_expiries"

// ExpiredBefore is the time before which payloads may have been deleted on purpose. It is zero if none ever were.
func (w *Warehouse) ExpiredBefore(ctx context.Context) (time.Time, error) {
	var latest *time.Time
	if err := w.conn.QueryRow(ctx, "SELECT maxOrNull(expired_before) FROM "+expiriesTable).Scan(&latest); err != nil {
		return time.Time{}, fmt.Errorf("read when payloads were last expired: %w", err)
	}
	if latest == nil {
		return time.Time{}, nil
	}
	return latest.UTC(), nil
}

// ExpirePayloads deletes the payloads that arrived before a time, and counts them. Call it during BeginUpkeep.
func (w *Warehouse) ExpirePayloads(ctx context.Context, before time.Time) (uint64, error) {
	count, err := w.CountPayloads(ctx, Period{Until: before})
	if err != nil || count == 0 {
		return 0, err
	}
	limit := timeLiteral(before.UnixMicro())
	// This comes first, so that no audit takes the payloads for lost.
	if err := w.conn.Exec(ctx, "INSERT INTO "+expiriesTable+" SELECT "+limit); err != nil {
		return 0, fmt.Errorf("record the expiry: %w", err)
	}
	months, err := w.texts(ctx, "SELECT DISTINCT _partition_id FROM "+payloadsTable+" WHERE received_at < "+limit)
	if err != nil {
		return 0, fmt.Errorf("list the months of the payloads: %w", err)
	}
	for _, month := range months {
		statement := "ALTER TABLE " + payloadsTable + " DROP PARTITION ID $1 SETTINGS max_partition_size_to_drop = 0"
		if month >= before.UTC().Format("200601") {
			statement = "ALTER TABLE " + payloadsTable + " DELETE IN PARTITION ID $1 WHERE received_at < " + limit + " SETTINGS mutations_sync = 1"
		}
		if err := w.conn.Exec(ctx, statement, month); err != nil {
			return 0, fmt.Errorf("delete the payloads of %s: %w", month, err)
		}
	}
	return count, nil
}
