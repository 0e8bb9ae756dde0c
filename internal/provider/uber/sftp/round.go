package sftp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"path"
	"slices"
	"time"

	"github.com/pkg/sftp"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider/uber/reconcile"
)

const maxProblemBytes = 400

// round is one look at the server.
type round struct {
	*fetcher
	state
	server *connection
}

// takeTurn is a schedule.Round.
func (f *fetcher) takeTurn(ctx context.Context, _ uint64) bool {
	loaded, err := loadState(ctx, f.broker)
	if err != nil {
		f.log.Warn("cannot look for statements", "error", err)
		return false
	}
	r := round{fetcher: f, state: loaded}
	switch err = r.run(f.recorder.As(ctx, actor)); {
	case err == nil:
		r.Failure, r.FailingSince = "", time.Time{}
	case ctx.Err() == nil:
		if r.Failure == "" {
			f.log.Warn("cannot fetch statements; trying again in each round", "error", err)
			r.FailingSince = time.Now()
		}
		r.Failure = payload.Clip(err.Error(), maxProblemBytes)
	}
	if err := r.save(ctx, f.bucket); err != nil {
		f.log.Warn("cannot note which statements were taken, so they will be read again", "error", err)
	}
	return err == nil
}

func (r *round) run(ctx context.Context) error {
	imported, err := r.books.EverImported(ctx)
	if err != nil {
		return err
	}
	if r.server, err = r.connect(ctx); err != nil {
		return err
	}
	defer func() { r.server.close() }()
	files, err := r.server.list()
	if err != nil {
		return err
	}
	files = slices.DeleteFunc(files, func(file remoteFile) bool { return slices.Contains(r.skipped, path.Base(file.path)) })
	r.forgetAllBut(files)

	var failures []error
	for _, file := range files {
		known, seenBefore := r.Files[file.path]
		unchanged := seenBefore && known.Seen == file.version
		// After a restore of older books, ClickHouse may lack a file that was taken.
		lost := known.StatementID != "" && !slices.Contains(imported, known.StatementID)
		known.Seen, known.Done = file.version, known.Done && unchanged && !lost && (!known.LacksOrganization || r.organization == "")
		if !known.Done && (unchanged || (!seenBefore && time.Since(time.Unix(file.version.Modified, 0)) > settledAge)) {
			if err := r.take(ctx, file, &known); err != nil {
				failures = append(failures, fmt.Errorf("%s: %w", file.path, err))
			}
		}
		r.Files[file.path] = known
		// One failure may be the file's doing, but several mean that a server is away.
		if len(failures) == 3 || ctx.Err() != nil {
			break
		}
	}
	return errors.Join(errors.Join(failures...), ctx.Err())
}

// forgetAllBut drops the problems of files that are gone. It keeps their ids, since a file may come back in another version.
func (r *round) forgetAllBut(files []remoteFile) {
	const longestMemory = 400 * 24 * time.Hour
	gone := maps.Clone(r.Files)
	for _, file := range files {
		delete(gone, file.path)
	}
	for name, known := range gone {
		known.Problem, known.LacksOrganization = "", false
		if r.Files[name] = known; known.StatementID == "" || time.Since(time.Unix(known.Seen.Modified, 0)) > longestMemory {
			delete(r.Files, name)
		}
	}
}

func (r *round) take(ctx context.Context, file remoteFile, known *fileState) error {
	spooled, err := reconcile.NamelessFile()
	if err != nil {
		return err
	}
	defer spooled.Close()
	var taken reconcile.Taken
	switch err = r.download(ctx, file, spooled); {
	case errors.Is(err, errChanging), errors.Is(err, fs.ErrNotExist):
		return nil
	case isFaultOfFile(err):
		taken.Problem = err.Error()
	case err != nil:
		return err
	default:
		arrival := reconcile.Arrival{
			Content: io.NewSectionReader(spooled, 0, file.version.Size), Name: path.Base(file.path), Organization: r.organization, Replaced: known.Replaced,
		}
		if !r.sharesStatement(file.path) {
			arrival.Replaces = known.StatementID
		}
		if taken, err = r.books.Take(ctx, arrival); err != nil {
			return err
		}
	}

	if problem := payload.Clip(taken.Problem, maxProblemBytes); problem != "" {
		if known.Problem == "" {
			r.log.Warn("a statement cannot be imported; `tallyhook doctor` says why", "file", file.path)
		}
		known.Problem = problem
		return nil
	}
	r.log.Info("took a statement", "file", file.path, "statement", taken.StatementID)
	replaced := slices.DeleteFunc(append(known.Replaced, known.StatementID), func(id string) bool { return id == "" || id == taken.StatementID })
	*known = fileState{Seen: file.version, Done: true, StatementID: taken.StatementID, Replaced: replaced, LacksOrganization: taken.LacksOrganization}
	return nil
}

// download connects again once, since the connection can have ended during a long import.
func (r *round) download(ctx context.Context, file remoteFile, output io.WriterAt) error {
	err := r.server.download(file, io.NewOffsetWriter(output, 0))
	if err == nil || errors.Is(err, errChanging) || errors.Is(err, fs.ErrNotExist) || isFaultOfFile(err) {
		return err
	}
	again, err := r.connect(ctx)
	if err != nil {
		return err
	}
	r.server.close()
	r.server = again
	return r.server.download(file, io.NewOffsetWriter(output, 0))
}

func isFaultOfFile(err error) bool {
	_, refused := errors.AsType[*sftp.StatusError](err)
	return refused || errors.Is(err, fs.ErrPermission) || errors.Is(err, consoleapi.ErrStatementTooLarge)
}

// sharesStatement reports whether another file has the very same transactions, which must then stay.
func (r *round) sharesStatement(name string) bool {
	for other, known := range r.Files {
		if other != name && known.StatementID == r.Files[name].StatementID {
			return true
		}
	}
	return false
}
