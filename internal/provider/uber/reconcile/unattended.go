package reconcile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider/uber/statement"
)

const (
	wholeSQL      = `SELECT count() FROM tallyhook_store.held_statements WHERE statement_id = $1 AND $2 IN ('', organization_id)`
	wasRemovedSQL = `SELECT count() FROM tallyhook_store.statement_removals
		WHERE statement_id = $1 AND statement_id NOT IN (SELECT statement_id FROM tallyhook_store.held_statements)`
	everImportedSQL = `SELECT groupUniqArray(toString(statement_id)) FROM tallyhook_store.statement_imports`
)

var errCorrectsItself = errors.New("the file conflicts only with its own earlier version")

// Arrival is a file that came by itself, so that nobody is there to answer a question about it.
type Arrival struct {
	Content *io.SectionReader
	Name    string
	// Organization may be empty, as in an upload.
	Organization string
	// Replaces is the id of the statement that an earlier version of the file gave, if any.
	Replaces string
	// Replaced are the ids that were removed for later versions of the file, and so not by a person.
	Replaced []string
}

// Taken is what became of an Arrival.
type Taken struct {
	// StatementID is empty if the file has no transactions.
	StatementID string
	// Problem says why the file cannot be imported. The other fields are then empty.
	Problem string
	// LacksOrganization says that missing receipts could not be fetched.
	LacksOrganization bool
}

// Take imports a file unless the books have it or a person has removed it, and queues the fetches
// of its missing receipts. It is safe to repeat. An error is our own failure, and not the file's.
func (b *Books) Take(ctx context.Context, arrival Arrival) (Taken, error) {
	options := consoleapi.ImportOptions{Environment: "production", Organization: arrival.Organization}
	remembered, err := b.RememberedColumns(ctx)
	if err != nil {
		return Taken{}, err
	}
	file, err := statement.Check(ctx, arrival.Content, statement.Options{Environment: options.Environment, Remembered: remembered})
	if fault, isFault := errors.AsType[*statement.Error](err); isFault {
		return Taken{Problem: fault.Error()}, nil
	}
	if err != nil {
		return Taken{}, err
	}
	defer file.Close()
	file.Statement.FileName = payload.Clip(arrival.Name, maxFileNameBytes)
	id := file.Statement.ID
	switch {
	case file.Lines == 0 && arrival.Replaces != "":
		return Taken{Problem: "it has no transactions any more; those of its earlier version still count"}, nil
	case file.Lines == 0:
		return Taken{}, nil
	case arrival.Replaces == id:
		arrival.Replaces = ""
	}

	removed, err := b.count(ctx, wasRemovedSQL, id)
	if err != nil {
		return Taken{}, err
	}
	if removed > 0 && !slices.Contains(arrival.Replaced, id) {
		return Taken{StatementID: id}, b.removeReplaced(ctx, arrival)
	}
	switch problem, err := b.importOnce(ctx, file, options, arrival); {
	case errors.Is(err, errCorrectsItself):
		// The earlier version goes first, so that nothing counts twice for a moment.
		if err := b.removeReplaced(ctx, arrival); err != nil {
			return Taken{}, err
		}
		arrival.Replaces = ""
		return b.Take(ctx, arrival)
	case problem != "" || err != nil:
		return Taken{Problem: problem}, err
	}
	if err := b.removeReplaced(ctx, arrival); err != nil || !b.canFetch {
		return Taken{StatementID: id}, err
	}
	scope, err := b.ScopeOf(ctx, []string{id})
	if err != nil {
		return Taken{}, err
	}
	_, err = b.fetch(ctx, scope, 0, func(consoleapi.Step) {})
	return Taken{StatementID: id, LacksOrganization: scope.files[0].Organization == ""}, err
}

func (b *Books) importOnce(ctx context.Context, file *statement.File, options consoleapi.ImportOptions, arrival Arrival) (problem string, err error) {
	if whole, err := b.count(ctx, wholeSQL, file.Statement.ID, options.Organization); err != nil || whole > 0 {
		return "", err
	}
	previewed, err := b.Preview(ctx, file, options)
	if err != nil {
		return "", err
	}
	withOther := func(conflict consoleapi.Conflict) bool { return conflict.EarlierStatementID != arrival.Replaces }
	if len(previewed.Conflicts) > 0 && !slices.ContainsFunc(previewed.Conflicts, withOther) {
		return "", errCorrectsItself
	}
	if i := slices.IndexFunc(previewed.Conflicts, withOther); i >= 0 {
		return "an earlier file has another amount or time for a transaction, which would then count twice: " + previewed.Conflicts[i].String(), nil
	}
	return "", b.importAndRecord(ctx, file, previewed, func(consoleapi.Step) {})
}

func (b *Books) removeReplaced(ctx context.Context, arrival Arrival) error {
	if arrival.Replaces == "" {
		return nil
	}
	removal, err := b.Remove(ctx, arrival.Replaces)
	if errors.Is(err, ErrNoStatement) {
		return nil
	}
	if err == nil {
		access.Record(ctx, "statement.remove", removal.StatementID, removal.FileName+", replaced by a later version")
	}
	return err
}

// EverImported returns the ids of all files that were imported whole, removed ones included.
func (b *Books) EverImported(ctx context.Context) (ids []string, err error) {
	if err := b.conn.QueryRow(ctx, everImportedSQL).Scan(&ids); err != nil {
		return nil, fmt.Errorf("list the statements: %w", err)
	}
	return ids, nil
}
