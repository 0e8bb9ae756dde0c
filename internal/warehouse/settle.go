package warehouse

import (
	"context"
	"fmt"
	"maps"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"

	"github.com/tallyhook/tallyhook/internal/pause"
)

// settledGroup is a table of notes, changed_<subject>s, and the copies that it serves.
// migrations/00008_orders.sql explains the tables and views.
type settledGroup struct {
	subject string
	copies  []settledCopy
}

// settledCopy is the table settled_<name>. The columns of its sorting key come first in it.
type settledCopy struct{ name, sortingKey string }

var settledGroups = []settledGroup{
	{subject: "order", copies: []settledCopy{{"orders", "time, key, part, compared_at"}, {"lines", "time, key, part"}}},
	{subject: "payment", copies: []settledCopy{{"payments", "time, key, part"}}},
}

const (
	settleLockID = "tallyhook-settle-lock"
	// maxSettledKeys bounds the server's memory for one insert, and maxSettledNotes the length of its SQL.
	maxSettledKeys  = 100_000
	maxSettledNotes = 1000
)

// settleSQL deletes the copy's rows of the noted keys and writes their fresh rows. A row that is in both has the fresh version.
const settleSQL = `INSERT INTO tallyhook_store.settled_{copy}
	WITH (SELECT max(version) FROM tallyhook_store.settled_{copy}) AS last_version
	SELECT {sortingKey}, * EXCEPT ({sortingKey}) APPLY defaultValueOfArgumentType, last_version + 1, true
	FROM (SELECT * EXCEPT (version, is_deleted) FROM tallyhook_store.settled_{copy} FINAL
		PREWHERE key IN (SELECT key FROM tallyhook_store.noted_{subject}s) WHERE NOT is_deleted)
	UNION ALL
	SELECT *, last_version + 2, false FROM tallyhook_store.fresh_{copy}`

type note struct {
	ID   uint64 `ch:"id"`
	Keys uint64 `ch:"size"`
}

func (g settledGroup) notesTable() string { return StoreDatabase + ".changed_" + g.subject + "s" }

// Unsettled counts the keys in open notes, and gives the age of the oldest note. Queries work those keys out from the facts.
func (w *Warehouse) Unsettled(ctx context.Context) (keys uint64, oldest time.Duration, err error) {
	for _, group := range settledGroups {
		var count uint64
		var age int64
		err := w.conn.QueryRow(ctx, `SELECT sum(keys.size0), max(dateDiff('second', noted_at, now64())) FROM `+group.notesTable()+
			` FINAL WHERE settled_at = 0`).Scan(&count, &age)
		if err != nil {
			return 0, 0, fmt.Errorf("count the changed %ss: %w", group.subject, err)
		}
		keys, oldest = keys+count, max(oldest, time.Duration(age)*time.Second)
	}
	return keys, oldest, nil
}

// Settle brings the copies up to date with all that was stored before the call. The views are exact
// without it, and only slower. It can be stopped at any point. Settled, if set, is told of each step's keys.
func (w *Warehouse) Settle(ctx context.Context, settled func(keys uint64)) error {
	ctx, unlock, err := w.lock(ctx, settleLockID)
	if err != nil {
		return fmt.Errorf("take the lock for settling: %w", err)
	}
	defer unlock()
	for _, group := range settledGroups {
		if err := w.settleGroup(ctx, group, settled); err != nil {
			return fmt.Errorf("settle the changed %ss: %w", group.subject, err)
		}
	}
	return nil
}

func (w *Warehouse) settleGroup(ctx context.Context, group settledGroup, settled func(keys uint64)) error {
	var notes []note
	err := w.conn.Select(ctx, &notes, `SELECT id, keys.size0 AS size FROM `+group.notesTable()+` FINAL WHERE settled_at = 0 ORDER BY noted_at`)
	if err != nil {
		return err
	}
	var total uint64
	for len(notes) > 0 {
		var ids []string
		var keys uint64
		for len(notes) > 0 && len(ids) < maxSettledNotes && (keys == 0 || keys+notes[0].Keys <= maxSettledKeys) {
			ids, keys, notes = append(ids, fmt.Sprint(notes[0].ID)), keys+notes[0].Keys, notes[1:]
		}
		if err := w.settleNotes(ctx, group, "id IN ("+strings.Join(ids, ",")+")"); err != nil {
			return err
		}
		if total += keys; settled != nil {
			settled(keys)
		}
	}
	if total <= maxSettledKeys {
		return nil
	}
	// After an upgrade, every step's part spans all months. FINAL must then compare every row, until the parts are merged.
	var rows uint64
	if err := w.conn.QueryRow(ctx, "SELECT count() FROM "+StoreDatabase+".settled_"+group.copies[0].name).Scan(&rows); err != nil || total < rows/2 {
		return err
	}
	return w.mergeCopies(ctx, group)
}

func (w *Warehouse) mergeCopies(ctx context.Context, group settledGroup) error {
	for _, table := range group.copies {
		if err := w.conn.Exec(ctx, "OPTIMIZE TABLE "+StoreDatabase+".settled_"+table.name+" FINAL SETTINGS max_execution_time = 0, alter_sync = 2"); err != nil {
			return fmt.Errorf("rewrite the settled %s: %w", table.name, err)
		}
	}
	return nil
}

func (w *Warehouse) settleNotes(ctx context.Context, group settledGroup, condition string) error {
	settings := w.insertSettings()
	maps.Copy(settings, clickhouse.Settings{
		// The views then see these notes alone.
		"additional_table_filters": "{'" + group.notesTable() + "': '" + condition + "'}",
		// One block is one part, which a query sees whole or not at all.
		"min_insert_block_size_rows": 1 << 30, "min_insert_block_size_bytes": 0, "max_insert_threads": 1,
		"max_execution_time": 0, "max_threads": 1, "join_use_nulls": 0,
	})
	for _, table := range group.copies {
		// The fixed id keeps the insert of a sink that has just died from running beside this one.
		insert := clickhouse.Context(ctx, clickhouse.WithQueryID("tallyhook-settle-"+table.name), clickhouse.WithSettings(settings))
		names := strings.NewReplacer("{copy}", table.name, "{sortingKey}", table.sortingKey, "{subject}", group.subject)
		if err := w.execInTurn(insert, names.Replace(settleSQL)); err != nil {
			return err
		}
	}
	return w.conn.Exec(ctx, "INSERT INTO "+group.notesTable()+" SELECT keys, id, noted_at, now() FROM "+group.notesTable()+" WHERE "+condition)
}

// execInTurn waits until no other statement runs under the context's query id.
func (w *Warehouse) execInTurn(ctx context.Context, statement string) error {
	for {
		err := w.conn.Exec(ctx, statement)
		if !hasCode(err, codeSameQueryID) {
			return err
		}
		if err := pause.For(ctx, 50*time.Millisecond); err != nil {
			return err
		}
	}
}

// Resettle works out every row of the copies again. It is for facts that were lost or changed other than by an insert.
func (w *Warehouse) Resettle(ctx context.Context) error {
	for _, group := range settledGroups {
		err := w.conn.Exec(ctx, "INSERT INTO "+group.notesTable()+" (keys, noted_at) SELECT * FROM "+StoreDatabase+".notes_of_all_"+group.subject+"s"+
			" SETTINGS max_execution_time = 0")
		if err != nil {
			return fmt.Errorf("note all %ss: %w", group.subject, err)
		}
	}
	return w.Settle(ctx, nil)
}

// PurgeSettled settles, and rewrites the copies without their replaced rows, so that erased text leaves them.
func (w *Warehouse) PurgeSettled(ctx context.Context) error {
	if err := w.Settle(ctx, nil); err != nil {
		return err
	}
	for _, group := range settledGroups {
		if err := w.mergeCopies(ctx, group); err != nil {
			return err
		}
	}
	return nil
}
