package reconcile

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/provider/uber/statement"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	// maxAhead is how many lines may wait in the streams, which webhooks need too.
	maxAhead = 30_000
	// stallLimit is how long an import waits for the pipeline to move at all.
	stallLimit = time.Minute
)

var errStalled = errors.New("nothing has reached ClickHouse for a minute; see `tallyhook status` for whether the enricher and the sink are at work")

const (
	// A later import of the same file, through another console, replaces the rows of this one.
	importedLines = `WHERE statement_id = $1 AND imported_at >= fromUnixTimestamp64Micro($2) AND edition = $3`
	// roughlyStoredSQL is cheap, and counts a line twice if the broker delivered it twice.
	roughlyStoredSQL   = `SELECT count() FROM tallyhook_store.statement_copies ` + importedLines
	storedSQL          = `SELECT count() FROM tallyhook_store.statement_copies FINAL ` + importedLines
	statementStoredSQL = `SELECT count() FROM tallyhook_store.statement_imports WHERE statement_id = $1 AND imported_at = fromUnixTimestamp64Micro($2)`
	// lastActionSQL is when a file was last imported or removed.
	lastActionSQL = `SELECT toUInt64(toUnixTimestamp64Micro(greatest(
		ifNull((SELECT max(imported_at) FROM tallyhook_store.statement_copies WHERE statement_id = $1), toDateTime64(0, 6)),
		ifNull((SELECT max(removed_at) FROM tallyhook_store.statement_removals WHERE statement_id = $1), toDateTime64(0, 6)))))`
)

// Import returns once the lines of a file that Preview has seen can be queried. After
// an error some of them may be stored, and importing the file again adds the rest.
func (b *Books) Import(ctx context.Context, file *statement.File, previewed consoleapi.Statement, progress Progress) error {
	job := importJob{books: b, file: file, previewed: previewed, queued: chunk{writer: b.lines}, progress: progress}
	var err error
	if job.importedAt, err = b.nextActionTime(ctx, previewed.ID); err != nil {
		return err
	}
	if err := job.run(ctx); err != nil {
		return fmt.Errorf("%w\nThe import is incomplete. Import the file again: no line will count twice", err)
	}
	return nil
}

// nextActionTime is now, unless another console's clock was ahead: the later of an import and a removal counts.
func (b *Books) nextActionTime(ctx context.Context, statementID string) (events.Instant, error) {
	last, err := b.count(ctx, lastActionSQL, statementID)
	return max(events.At(time.Now()), events.Instant(last)+1), err
}

type importJob struct {
	books      *Books
	file       *statement.File
	previewed  consoleapi.Statement
	importedAt events.Instant
	queued     chunk
	stored     int
	progress   Progress
}

func (j *importJob) run(ctx context.Context) error {
	j.reportProgress()
	err := j.file.Each(ctx, j.previewed.OrganizationID, func(event statement.Event) error {
		envelope, err := event.Envelope(j.importedAt)
		if err != nil {
			return err
		}
		if err := j.queued.add(ctx, envelope); err != nil || j.queued.written-j.stored <= maxAhead {
			return err
		}
		return j.awaitLines(ctx, roughlyStoredSQL, j.queued.written-maxAhead*2/3)
	})
	if err != nil {
		return err
	}
	if err := j.queued.flush(ctx); err != nil {
		return err
	}
	if err := j.awaitLines(ctx, storedSQL, j.file.Lines); err != nil {
		return err
	}
	// The whole file comes last, so that half a file does not count as covering its period.
	whole := j.file.Statement
	whole.OrganizationID = j.previewed.OrganizationID
	return j.books.store(ctx, statement.Event{Environment: j.previewed.Environment, Statement: &whole}, j.importedAt, statementStoredSQL, whole.ID)
}

// store queues one event, and waits until SQL with the file's id and the event's time counts a row.
func (b *Books) store(ctx context.Context, event statement.Event, at events.Instant, sql, statementID string) error {
	envelope, err := event.Envelope(at)
	if err != nil {
		return err
	}
	if err := b.lines.Write(ctx, envelope); err != nil {
		return err
	}
	return awaitCount(ctx, 1, func() (int, error) { return b.count(ctx, sql, statementID, int64(at)) })
}

func (j *importJob) awaitLines(ctx context.Context, sql string, wanted int) error {
	edition := j.file.Edition(j.previewed.OrganizationID)
	return awaitCount(ctx, wanted, func() (stored int, err error) {
		if j.stored, err = j.books.count(ctx, sql, j.file.Statement.ID, int64(j.importedAt), edition); err == nil {
			j.reportProgress()
		}
		return j.stored, err
	})
}

// awaitCount rides out a restart of ClickHouse, as the sink does.
func awaitCount(ctx context.Context, wanted int, count func() (int, error)) error {
	for highest, movedAt := 0, time.Now(); ; {
		reached, err := count()
		switch {
		case err == nil && reached >= wanted:
			return nil
		case reached > highest:
			highest, movedAt = reached, time.Now()
		case time.Since(movedAt) > stallLimit:
			return errors.Join(errStalled, err)
		}
		if err := pause.For(ctx, pollInterval); err != nil {
			return err
		}
	}
}

func (j *importJob) reportProgress() {
	j.progress(consoleapi.Step{Name: "Storing lines", Done: uint64(min(j.stored, j.file.Lines)), Total: uint64(j.file.Lines)})
}
