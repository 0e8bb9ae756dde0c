package reconcile

import (
	"context"
	"errors"
	"fmt"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider/uber/statement"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// ErrNoStatement means that an id names no file that could be removed.
var ErrNoStatement = errors.New("no imported file has that id; `tallyhook statements list` shows them")

const (
	listedSQL        = `SELECT file_name, environment, lines FROM tallyhook.statements WHERE statement_id = $1`
	distinctLinesSQL = `SELECT count() FROM tallyhook.statement_lines`
	removedSQL       = `SELECT count() FROM tallyhook_store.statement_removals WHERE statement_id = $1 AND removed_at >= fromUnixTimestamp64Micro($2)`
)

// Remove undoes every import of a file, and returns once the views show that. Receipts that
// were fetched because of the file stay: they are Uber's word, and not the file's.
func (b *Books) Remove(ctx context.Context, id string) (consoleapi.Removal, error) {
	var files []struct {
		Name        string `ch:"file_name"`
		Environment string `ch:"environment"`
		Lines       uint64 `ch:"lines"`
	}
	if err := b.conn.Select(ctx, &files, listedSQL, id); err != nil {
		return consoleapi.Removal{}, fmt.Errorf("find the statement: %w", err)
	}
	if len(files) == 0 {
		return consoleapi.Removal{}, ErrNoStatement
	}
	removal := consoleapi.Removal{StatementID: id, FileName: files[0].Name, Lines: int(files[0].Lines)}
	before, err := b.count(ctx, distinctLinesSQL)
	if err != nil {
		return removal, err
	}
	at, err := b.nextActionTime(ctx, id)
	if err != nil {
		return removal, err
	}
	event := statement.Event{Environment: files[0].Environment, Removal: &events.StatementRemoval{StatementID: id}}
	if err := b.store(ctx, event, at, removedSQL, id); err != nil {
		return removal, fmt.Errorf("%w\nThe removal may still take effect; `tallyhook statements list` shows whether it has", err)
	}
	after, err := b.count(ctx, distinctLinesSQL)
	removal.RemovedLines = min(max(before-after, 0), removal.Lines)
	return removal, err
}
