package warehouse

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"

	"github.com/tallyhook/tallyhook/internal/pause"
)

const (
	// codeSameQueryID is QUERY_WITH_SAME_ID_IS_ALREADY_RUNNING.
	codeSameQueryID = 216
	// codeKeeper is KEEPER_EXCEPTION, which a key that exists or has changed meanwhile also gives.
	codeKeeper = 999

	locksTable = StoreDatabase + ".locks"
	lockPause  = 100 * time.Millisecond
)

// leaseTime is how long the lock of a process that died keeps the others waiting.
var leaseTime = 30 * time.Second

// lock waits until no other process holds the lock of that name. The returned context ends if the lock is lost.
func (w *Warehouse) lock(ctx context.Context, name string) (_ context.Context, unlock func(), _ error) {
	if w.isShared() {
		return w.lockInKeeper(ctx, name)
	}
	return w.lockOnServer(ctx, name)
}

// lockOnServer keeps an endless query running under a fixed id. A server runs only one
// query of an id, and ends it when its client is gone, so a crash leaves no stale lock.
func (w *Warehouse) lockOnServer(parent context.Context, queryID string) (context.Context, func(), error) {
	ctx, cancel := context.WithCancel(parent)
	query := clickhouse.Context(ctx, clickhouse.WithQueryID(queryID), clickhouse.WithSettings(clickhouse.Settings{
		"max_block_size": 1, "max_execution_time": 0, "replace_running_query": 0,
	}))
	for {
		rows, err := w.conn.Query(query, "SELECT number, sleepEachRow(0.02) FROM system.numbers")
		if err == nil {
			released := make(chan struct{})
			go func() {
				defer close(released)
				defer cancel()
				_ = rows.Close() // This reads the query to its end.
			}()
			return ctx, func() { cancel(); <-released }, nil
		}
		if hasCode(err, codeSameQueryID) {
			err = pause.For(ctx, lockPause)
		}
		if err != nil {
			cancel()
			return nil, nil, err
		}
	}
}

// lease is a row of a KeeperMap table. In strict mode, Keeper changes a row only if nobody else has meanwhile.
type lease struct {
	*Warehouse
	name, holder string
}

func (w *Warehouse) lockInKeeper(parent context.Context, name string) (context.Context, func(), error) {
	l := lease{Warehouse: w, name: name, holder: rand.Text()}
	if err := l.take(parent); err != nil {
		return nil, nil, err
	}
	ctx, cancel := context.WithCancel(parent)
	released := make(chan struct{})
	go func() {
		defer close(released)
		defer cancel()
		for pause.For(ctx, leaseTime/3) == nil {
			if l.renew(ctx) != nil {
				return
			}
		}
	}()
	return ctx, func() {
		cancel()
		<-released
		// If this fails, the lease runs out.
		_ = l.exec(context.WithoutCancel(parent), "ALTER TABLE "+locksTable+" DELETE WHERE name = $1 AND holder = $2", l.name, l.holder)
	}, nil
}

func (l lease) exec(ctx context.Context, sql string, args ...any) error {
	ctx, cancel := context.WithTimeout(ctx, leaseTime/3)
	defer cancel()
	return l.conn.Exec(clickhouse.Context(ctx, clickhouse.WithSettings(clickhouse.Settings{"keeper_map_strict_mode": 1})), sql, args...)
}

func (l lease) take(ctx context.Context) error {
	for {
		err := l.exec(ctx, "INSERT INTO "+locksTable+" SELECT $1, $2, now64(3) + toIntervalMillisecond($3)", l.name, l.holder, leaseTime.Milliseconds())
		switch {
		case hasCode(err, codeUnknownTable):
			err = l.conn.Exec(ctx, "CREATE TABLE IF NOT EXISTS "+locksTable+
				" (name String, holder String, held_until DateTime64(3, 'UTC')) ENGINE = KeeperMap('/tallyhook/locks') PRIMARY KEY name")
		case hasCode(err, codeKeeper):
			if err = l.exec(ctx, "ALTER TABLE "+locksTable+" DELETE WHERE name = $1 AND held_until < now64(3)", l.name); err == nil || hasCode(err, codeKeeper) {
				err = pause.For(ctx, lockPause)
			}
		default:
			return err
		}
		if err != nil {
			return err
		}
	}
}

func (l lease) renew(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, leaseTime/3)
	defer cancel()
	const ours = " WHERE name = $1 AND holder = $2"
	if err := l.exec(ctx, "ALTER TABLE "+locksTable+" UPDATE held_until = now64(3) + toIntervalMillisecond($3)"+ours, l.name, l.holder, leaseTime.Milliseconds()); err != nil {
		return err
	}
	var held uint64
	if err := l.conn.QueryRow(ctx, "SELECT count() FROM "+locksTable+ours, l.name, l.holder).Scan(&held); err != nil || held > 0 {
		return err
	}
	return errors.New("another process has taken the lock")
}
