package warehouse

import (
	"context"
	"fmt"
	"slices"
)

// DetachedPart is a set of rows that ClickHouse has set aside, so that no query counts them.
type DetachedPart struct {
	Table string `ch:"table"`
	Name  string `ch:"name"`
}

// DetachedParts leaves out the parts that ClickHouse sets aside because it has their rows elsewhere, or never confirmed them.
func (w *Warehouse) DetachedParts(ctx context.Context) (parts []DetachedPart, err error) {
	err = w.conn.Select(ctx, &parts, `SELECT table, name FROM system.detached_parts
		WHERE database = $1 AND NOT startsWith(table, $2)
			AND NOT match(ifNull(reason, ''), '^(ignored|clone|noquorum|attaching|deleting|tmp-fetch|.*not-byte-identical)$')
		ORDER BY table, name`, StoreDatabase, scratchPrefix)
	if err != nil {
		return nil, fmt.Errorf("list the detached parts: %w", err)
	}
	return parts, nil
}

// CanBeChecked reports whether an audit can tell that the books are whole without the part.
func (p DetachedPart) CanBeChecked() bool {
	return p.Table == PayloadsTable || IsDerived(p.Table) || slices.ContainsFunc(comparedTables(), func(t table) bool { return t.name == p.Table })
}

// DropDetached deletes the part's files.
func (w *Warehouse) DropDetached(ctx context.Context, part DetachedPart) error {
	err := w.conn.Exec(ctx, "ALTER TABLE "+StoreDatabase+".`"+part.Table+"` DROP DETACHED PART $1 SETTINGS allow_drop_detached = 1", part.Name)
	if err != nil {
		return fmt.Errorf("drop the detached part %s of %s: %w", part.Name, part.Table, err)
	}
	return nil
}
