package reconcile

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/gin-gonic/gin"
	"golang.org/x/sync/semaphore"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider/uber/statement"
	"github.com/tallyhook/tallyhook/internal/serve"
)

const (
	// Uploads take disk, and an import takes memory. Others wait their turn.
	concurrentUploads = 2
	concurrentImports = 1
	workTimeLimit     = 2 * time.Hour
	maxStatements     = 2000
)

type statementRoutes struct {
	books            *Books
	uploads, imports *semaphore.Weighted
}

func (r *statementRoutes) mount(api access.Routes) {
	api.POST(consoleapi.StatementsPath, access.Finance, r.withUpload(r.importFile))
	api.POST(consoleapi.PreviewPath, access.Finance, r.withUpload(preview))
	api.DELETE(consoleapi.StatementsPath+"/:id", access.Finance, r.remove)
	api.POST(consoleapi.ReconciliationsPath, access.Finance, r.reconcile)
}

func preview(c *gin.Context, file upload) {
	streamSteps(c, func(Progress) (consoleapi.Statement, error) { return file.previewed, nil })
}

func (r *statementRoutes) importFile(c *gin.Context, u upload) {
	if len(u.previewed.Conflicts) > 0 && !u.options.Force {
		c.AbortWithStatusJSON(http.StatusConflict, consoleapi.Error{
			Code: consoleapi.ConflictingStatement, Message: conflictMessage(u.previewed), Statement: &u.previewed,
		})
		return
	}
	streamSteps(c, func(progress Progress) (consoleapi.Statement, error) {
		if u.file.Lines == 0 {
			return u.previewed, nil
		}
		return u.previewed, r.books.importAndRecord(c.Request.Context(), u.file, u.previewed, progress)
	})
}

// importAndRecord also records an import that broke off, since some of its lines may count.
func (b *Books) importAndRecord(ctx context.Context, file *statement.File, previewed consoleapi.Statement, progress Progress) error {
	err := b.Import(ctx, file, previewed, progress)
	detail := file.Statement.FileName + ", " + counted(file.Lines, "line", "lines")
	if err != nil {
		detail += "; incomplete"
	}
	access.Record(ctx, "statement.import", previewed.ID, detail)
	return err
}

func conflictMessage(file consoleapi.Statement) string {
	conflicting := 0
	for _, totals := range file.Preview {
		conflicting += totals.Conflicting.Lines
	}
	lines := []string{"an earlier file has another amount or time for " + counted(conflicting, "transaction", "transactions") + ", which would then count twice:"}
	for _, conflict := range file.Conflicts {
		lines = append(lines, "  "+conflict.String())
	}
	if more := conflicting - len(file.Conflicts); more > 0 {
		lines = append(lines, fmt.Sprintf("  … and %d more", more))
	}
	return strings.Join(append(lines, "A spreadsheet may have rounded the amounts, or a flag may be wrong. If the earlier file is the wrong one, run "+
		"`tallyhook statements remove "+file.Conflicts[0].EarlierStatementID+"` first. If both are right, give --force"), "\n")
}

func (r *statementRoutes) remove(c *gin.Context) {
	ctx := c.Request.Context()
	serve.AllowTime(c, workTimeLimit)
	if r.imports.Acquire(ctx, 1) != nil {
		return
	}
	defer r.imports.Release(1)
	switch removal, err := r.books.Remove(ctx, c.Param("id")); {
	case errors.Is(err, ErrNoStatement):
		serve.Refuse(c, http.StatusNotFound, "not_found", err.Error())
	case err != nil:
		serve.Unavailable(c, err)
	default:
		access.Record(ctx, "statement.remove", removal.StatementID, removal.FileName)
		c.JSON(http.StatusOK, removal)
	}
}

func (r *statementRoutes) reconcile(c *gin.Context) {
	var request consoleapi.ReconcileRequest
	if !serve.ReadJSON(c, &request) {
		return
	}
	if request.WaitSeconds < 0 || request.WaitSeconds > consoleapi.MaxWaitSeconds || len(request.StatementIDs) > maxStatements {
		serve.RefuseInput(c, fmt.Sprintf("wait_seconds is from 0 to %d, and a report is on at most %d statements", consoleapi.MaxWaitSeconds, maxStatements))
		return
	}
	ctx := c.Request.Context()
	serve.AllowTime(c, time.Duration(request.WaitSeconds)*time.Second+workTimeLimit)
	switch scope, err := r.books.ScopeOf(ctx, request.StatementIDs); {
	case errors.Is(err, ErrBadStatements):
		serve.RefuseInput(c, err.Error())
	case err != nil:
		serve.Unavailable(c, err)
	default:
		streamSteps(c, func(progress Progress) (consoleapi.Reconciliation, error) {
			return r.books.Reconcile(ctx, scope, request, progress)
		})
	}
}

// streamSteps answers with the progress of long work, then with its outcome.
func streamSteps[Result any](c *gin.Context, work func(Progress) (Result, error)) {
	send := func(step consoleapi.JobLine[Result]) {
		c.Header("Content-Type", "application/x-ndjson")
		_ = json.NewEncoder(c.Writer).Encode(step) // A client that is gone ends the request's context.
		c.Writer.Flush()
	}
	switch result, err := work(func(step consoleapi.Step) { send(consoleapi.JobLine[Result]{Step: &step}) }); {
	case err == nil:
		send(consoleapi.JobLine[Result]{Result: &result})
	case c.Writer.Written():
		send(consoleapi.JobLine[Result]{Error: &consoleapi.Error{Code: "unavailable", Message: err.Error()}})
	default:
		serve.Unavailable(c, err)
	}
}
