package warehouse

import (
	"context"
	"fmt"
)

// Space returns the free bytes and the size of the fullest disk that holds our tables.
func (w *Warehouse) Space(ctx context.Context) (free, size uint64, _ error) {
	err := w.conn.QueryRow(ctx, `
		SELECT free_space, total_space FROM system.disks
		WHERE name = 'default' OR name IN (SELECT disk_name FROM system.parts WHERE database = '`+StoreDatabase+`')
		ORDER BY free_space LIMIT 1`).Scan(&free, &size)
	if err != nil {
		return 0, 0, fmt.Errorf("measure the disk of ClickHouse: %w", err)
	}
	return free, size, nil
}
