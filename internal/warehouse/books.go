package warehouse

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
)

const (
	codeUnknownTable    = 60
	codeUnknownDatabase = 81
)

var booksTable = table{name: "books", columns: "checkpoint, books_id, ledgers"}

// Checkpoint is what ClickHouse remembers of the books that it holds. See the package books.
type Checkpoint struct {
	Number  uint64
	BooksID string
	// Ledgers has the last sequence number of each stream that holds a ledger.
	Ledgers map[string]uint64
}

// LastCheckpoint returns the zero value if there is none, also on a server without the schema.
func (w *Warehouse) LastCheckpoint(ctx context.Context) (last Checkpoint, _ error) {
	err := w.conn.QueryRow(ctx, "SELECT "+booksTable.columns+" FROM "+StoreDatabase+".books ORDER BY checkpoint DESC LIMIT 1").
		Scan(&last.Number, &last.BooksID, &last.Ledgers)
	if err == nil || errors.Is(err, sql.ErrNoRows) || hasCode(err, codeUnknownTable, codeUnknownDatabase) {
		return last, nil
	}
	return Checkpoint{}, fmt.Errorf("read which books ClickHouse holds: %w", err)
}

// WriteCheckpoint returns once the checkpoint is on disk.
func (w *Warehouse) WriteCheckpoint(ctx context.Context, checkpoint Checkpoint) error {
	return w.InsertRows(ctx, booksTable.name, booksTable.columns, [][]any{{checkpoint.Number, checkpoint.BooksID, checkpoint.Ledgers}})
}
