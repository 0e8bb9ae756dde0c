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

var errStalled = errors.New("no line has reached ClickHouse for a minute; see `tallyhook status` for whether the enricher and the sink are at work")

const (
	distinctLinesSQL = `SELECT count() FROM tallyhook_store.distinct_statement_lines`
	importedLines    = `FROM tallyhook_store.statement_contents WHERE statement_id = $1 AND imported_at >= fromUnixTimestamp64Micro($2)`
	// roughlyStoredSQL is cheap, and counts a line twice if the broker delivered it twice.
	roughlyStoredSQL   = `SELECT count() ` + importedLines
	storedSQL          = `SELECT uniqExact(row_key) FROM tallyhook_store.statement_lines WHERE row_key IN (SELECT row_key ` + importedLines + `)`
	statementStoredSQL = `SELECT count() FROM tallyhook_store.statements FINAL WHERE statement_id = $1
		AND (imported_at >= fromUnixTimestamp64Micro($2) OR (notEmpty(organization_id) AND empty($3)))`
)

// Import returns once the file's lines can be queried. After an error some of
// them may be stored, and importing the file again adds the rest.
func (b *Books) Import(ctx context.Context, file *statement.File, options consoleapi.ImportOptions, progress Progress) (consoleapi.Statement, error) {
	result := consoleapi.Statement{ID: file.Statement.ID, Environment: options.Environment, Lines: file.Lines, Notes: file.Notes}
	if file.Lines == 0 {
		return result, nil
	}
	result.FirstBookedAt, result.LastBookedAt = file.Statement.FirstBookedAt.Time(), file.Statement.LastBookedAt.Time()
	organization, note, err := b.organizationOf(ctx, file, options)
	if err != nil {
		return result, err
	}
	if result.OrganizationID = organization; note != "" {
		result.Notes = append(result.Notes, note)
	}
	account, note, err := b.accountOf(ctx, file, organization)
	if err != nil {
		return result, err
	}
	if note != "" {
		result.Notes = append(result.Notes, note)
	}

	before, err := b.count(ctx, distinctLinesSQL)
	if err != nil {
		return result, err
	}
	job := importJob{
		books: b, file: file, environment: options.Environment, organization: organization, account: account,
		importedAt: events.At(time.Now()), queued: chunk{writer: b.lines}, progress: progress,
	}
	if err := job.run(ctx); err != nil {
		return result, fmt.Errorf("%w\nThe import is incomplete. Import the file again: no line will count twice", err)
	}
	after, err := b.count(ctx, distinctLinesSQL)
	result.NewLines = min(max(after-before, 0), file.Lines)
	return result, err
}

type importJob struct {
	books                     *Books
	file                      *statement.File
	environment, organization string
	// account is the organization of the lines without an order.
	account    string
	importedAt events.Instant
	queued     chunk
	stored     int
	progress   Progress
}

func (j *importJob) run(ctx context.Context) error {
	j.progress(consoleapi.Progress{Total: j.file.Lines})
	err := j.file.Each(ctx, func(event statement.Event) error {
		event.Line.OrganizationID = j.organization
		if event.Line.OrderID == "" {
			event.Line.OrganizationID = j.account
		}
		if err := j.queue(ctx, event); err != nil || j.queued.written-j.stored <= maxAhead {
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
	for _, sql := range []string{roughlyStoredSQL, storedSQL} {
		if err := j.awaitLines(ctx, sql, j.file.Lines); err != nil {
			return err
		}
	}
	return j.storeStatement(ctx)
}

// storeStatement comes last, so that half a file does not count as covering its period.
func (j *importJob) storeStatement(ctx context.Context) error {
	whole := j.file.Statement
	whole.OrganizationID = j.organization
	if err := j.queue(ctx, statement.Event{Environment: j.environment, Statement: &whole}); err != nil {
		return err
	}
	if err := j.queued.flush(ctx); err != nil {
		return err
	}
	return awaitCount(ctx, 1, func() (int, error) {
		return j.books.count(ctx, statementStoredSQL, whole.ID, int64(j.importedAt), j.organization)
	})
}

func (j *importJob) queue(ctx context.Context, event statement.Event) error {
	envelope, err := event.Envelope(j.importedAt)
	if err != nil {
		return err
	}
	return j.queued.add(ctx, envelope)
}

func (j *importJob) awaitLines(ctx context.Context, sql string, wanted int) error {
	return awaitCount(ctx, wanted, func() (stored int, err error) {
		if j.stored, err = j.books.count(ctx, sql, j.file.Statement.ID, int64(j.importedAt)); err == nil {
			j.progress(consoleapi.Progress{Done: min(j.stored, j.file.Lines), Total: j.file.Lines})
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
