package reconcile

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/gin-gonic/gin"
	"golang.org/x/sync/semaphore"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider/uber/statement"
	"github.com/tallyhook/tallyhook/internal/serve"
)

const (
	// Uploads take disk, and an import takes memory. Others wait their turn.
	concurrentUploads = 2
	concurrentImports = 1
	// uploadSilence is how long an upload may send nothing before it loses its turn.
	uploadSilence = time.Minute
	workTimeLimit = 2 * time.Hour
	maxStatements = 2000
)

var organizationID = regexp.MustCompile(`^[[:graph:]]{0,128}$`)

type statementRoutes struct {
	books            *Books
	uploads, imports *semaphore.Weighted
}

func (r *statementRoutes) mount(api gin.IRouter) {
	api.POST(consoleapi.StatementsPath, r.importFile)
	api.POST(consoleapi.ReconciliationsPath, r.reconcile)
}

func (r *statementRoutes) importFile(c *gin.Context) {
	options, reading, err := importOptionsOf(c)
	if err != nil {
		serve.RefuseInput(c, err.Error())
		return
	}
	if c.Request.ContentLength > consoleapi.MaxStatementBytes {
		refuseStatement(c, &http.MaxBytesError{})
		return
	}
	ctx := c.Request.Context()
	serve.AllowTime(c, workTimeLimit)
	if r.uploads.Acquire(ctx, 1) != nil {
		return
	}
	defer r.uploads.Release(1)
	spooled, size, err := spoolUpload(c)
	if err != nil {
		refuseStatement(c, err)
		return
	}
	defer spooled.Close()

	serve.AllowTime(c, workTimeLimit)
	if r.imports.Acquire(ctx, 1) != nil {
		return
	}
	defer r.imports.Release(1)
	file, err := statement.Check(ctx, io.NewSectionReader(spooled, 0, size), reading)
	if err != nil {
		refuseStatement(c, err)
		return
	}
	streamSteps(c, func(progress Progress) (consoleapi.Statement, error) {
		return r.books.Import(ctx, file, options, progress)
	})
}

func importOptionsOf(c *gin.Context) (options consoleapi.ImportOptions, reading statement.Options, err error) {
	if err := c.ShouldBindQuery(&options); err != nil {
		return options, reading, err
	}
	options.Environment = cmp.Or(options.Environment, "production")
	if options.Environment != "production" && options.Environment != "sandbox" {
		return options, reading, fmt.Errorf("the environment %q is not production or sandbox", options.Environment)
	}
	if options.Organization = strings.TrimSpace(options.Organization); !organizationID.MatchString(options.Organization) {
		return options, reading, errors.New("--organization takes the organization's id, not its name; the view receipts has both")
	}
	reading = statement.Options{
		Environment: options.Environment,
		DateOrder:   statement.DateOrder(strings.ToLower(options.DateOrder)),
		DecimalMark: statement.DecimalMark(strings.ToLower(options.DecimalMark)),
	}
	return options, reading, reading.Validate()
}

// spoolUpload returns a file without a name, so that not even a crash leaves personal data behind.
func spoolUpload(c *gin.Context) (spooled *os.File, size int64, err error) {
	if spooled, err = os.CreateTemp("", "tallyhook-statement-"); err != nil {
		return nil, 0, fmt.Errorf("keep the upload: %w; set TMPDIR of the console to a writable folder", err)
	}
	err = os.Remove(spooled.Name())
	if err == nil {
		size, err = io.Copy(spooled, livelyUpload{c: c, body: http.MaxBytesReader(c.Writer, c.Request.Body, consoleapi.MaxStatementBytes)})
	}
	if err != nil {
		return nil, 0, errors.Join(fmt.Errorf("keep the upload: %w", err), spooled.Close())
	}
	return spooled, size, nil
}

// livelyUpload may take any time, as long as bytes keep coming.
type livelyUpload struct {
	c    *gin.Context
	body io.Reader
}

func (u livelyUpload) Read(buffer []byte) (int, error) {
	serve.AllowTime(u.c, uploadSilence)
	return u.body.Read(buffer)
}

func refuseStatement(c *gin.Context, err error) {
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		serve.Refuse(c, http.StatusRequestEntityTooLarge, "too_large", consoleapi.ErrStatementTooLarge.Error())
	} else if fault, isFault := errors.AsType[*statement.Error](err); isFault {
		serve.Refuse(c, http.StatusBadRequest, consoleapi.BadStatement, fault.Error())
	} else {
		serve.Unavailable(c, err)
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
	send := func(step consoleapi.Step[Result]) {
		c.Header("Content-Type", "application/x-ndjson")
		_ = json.NewEncoder(c.Writer).Encode(step) // A client that is gone ends the request's context.
		c.Writer.Flush()
	}
	switch result, err := work(func(progress consoleapi.Progress) { send(consoleapi.Step[Result]{Progress: &progress}) }); {
	case err == nil:
		send(consoleapi.Step[Result]{Result: &result})
	case c.Writer.Written():
		send(consoleapi.Step[Result]{Error: &consoleapi.Error{Code: "unavailable", Message: err.Error()}})
	default:
		serve.Unavailable(c, err)
	}
}
