package warehouse

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"github.com/tallyhook/tallyhook/internal/pause"
)

// replicaDelays are the server's codes for a replica that is not ready yet.
var replicaDelays = []int32{
	242, // TABLE_IS_READ_ONLY
	285, // TOO_FEW_LIVE_REPLICAS
	286, // UNSATISFIED_QUORUM_FOR_PREVIOUS_WRITE
	289, // REPLICA_IS_NOT_IN_QUORUM
}

const replicaPatience = 10 * time.Second

func hasCode(err error, codes ...int32) bool {
	refusal, refused := errors.AsType[*clickhouse.Exception](err)
	return refused && slices.Contains(codes, refusal.Code)
}

// patiently repeats a statement for a while, if a replica was not ready for it.
func patiently(ctx context.Context, statement func() error) error {
	for began, failures := time.Now(), 1; ; failures++ {
		err := statement()
		if !hasCode(err, replicaDelays...) || time.Since(began) > replicaPatience || pause.For(ctx, pause.BackOff(failures, 20*time.Millisecond, time.Second)) != nil {
			return err
		}
	}
}

// patientConn runs each statement patiently. A batch is left to its caller, who has the rows.
type patientConn struct{ driver.Conn }

func (c patientConn) Exec(ctx context.Context, sql string, args ...any) error {
	return patiently(ctx, func() error { return c.Conn.Exec(ctx, sql, args...) })
}

func (c patientConn) Select(ctx context.Context, target any, sql string, args ...any) error {
	return patiently(ctx, func() error { return c.Conn.Select(ctx, target, sql, args...) })
}

func (c patientConn) Query(ctx context.Context, sql string, args ...any) (rows driver.Rows, err error) {
	err = patiently(ctx, func() error {
		rows, err = c.Conn.Query(ctx, sql, args...) //nolint:sqlclosecheck // The caller closes them.
		return err
	})
	return rows, err
}

func (c patientConn) QueryRow(ctx context.Context, sql string, args ...any) (row driver.Row) {
	_ = patiently(ctx, func() error { // The row carries the error.
		row = c.Conn.QueryRow(ctx, sql, args...)
		return row.Err()
	})
	return row
}
