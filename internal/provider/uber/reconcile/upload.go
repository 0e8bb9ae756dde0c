package reconcile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider/uber/statement"
	"github.com/tallyhook/tallyhook/internal/serve"
)

const (
	// uploadSilence is how long an upload may send nothing before it loses its turn.
	uploadSilence    = time.Minute
	maxFileNameBytes = 255
)

var organizationID = regexp.MustCompile(`^[[:graph:]]{0,128}$`)

// upload is a file that was found good, and compared with the books.
type upload struct {
	file      *statement.File
	options   consoleapi.ImportOptions
	previewed consoleapi.Statement
}

// withUpload refuses a bad file itself. It holds the turn to import until the answer is complete, so that the preview stays true.
func (r *statementRoutes) withUpload(answer func(*gin.Context, upload)) gin.HandlerFunc {
	return func(c *gin.Context) {
		options, reading, err := importOptionsOf(c)
		if err != nil {
			serve.RefuseInput(c, err.Error())
			return
		}
		if c.Request.ContentLength > consoleapi.MaxStatementBytes {
			refuseFile(c, &http.MaxBytesError{}, options.Environment)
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
			refuseFile(c, err, options.Environment)
			return
		}
		defer spooled.Close()

		serve.AllowTime(c, workTimeLimit)
		if r.imports.Acquire(ctx, 1) != nil {
			return
		}
		defer r.imports.Release(1)
		if reading.Remembered, err = r.books.RememberedColumns(ctx); err != nil {
			serve.Unavailable(c, err)
			return
		}
		file, err := statement.Check(ctx, io.NewSectionReader(spooled, 0, size), reading)
		if err != nil {
			refuseFile(c, err, options.Environment)
			return
		}
		defer file.Close()
		file.Statement.FileName = payload.Clip(options.FileName, maxFileNameBytes)
		previewed, err := r.books.Preview(ctx, file, options)
		if err != nil {
			serve.Unavailable(c, err)
			return
		}
		answer(c, upload{file: file, options: options, previewed: previewed})
	}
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
	if reading.Chosen, err = statement.ParseChoices(options.Columns); err != nil {
		return options, reading, err
	}
	return options, reading, reading.Validate()
}

// NamelessFile returns a temporary file without a name, so that not even a crash leaves personal data behind.
func NamelessFile() (*os.File, error) {
	file, err := os.CreateTemp("", "tallyhook-statement-")
	if err != nil {
		return nil, fmt.Errorf("keep the file: %w; set TMPDIR of the console to a writable folder", err)
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(fmt.Errorf("keep the file: %w", err), file.Close())
	}
	return file, nil
}

func spoolUpload(c *gin.Context) (spooled *os.File, size int64, err error) {
	if spooled, err = NamelessFile(); err != nil {
		return nil, 0, err
	}
	size, err = io.Copy(spooled, livelyUpload{c: c, body: http.MaxBytesReader(c.Writer, c.Request.Body, consoleapi.MaxStatementBytes)})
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

func refuseFile(c *gin.Context, err error, environment string) {
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		serve.Refuse(c, http.StatusRequestEntityTooLarge, "too_large", consoleapi.ErrStatementTooLarge.Error())
	} else if fault, isFault := errors.AsType[*statement.Error](err); isFault {
		refusal := consoleapi.Error{Code: consoleapi.BadStatement, Message: fault.Error()}
		if len(fault.Unread) > 0 {
			refusal.Statement = new(describeColumns(fault.Unread))
			refusal.Statement.MissingColumns, refusal.Statement.Environment = fault.Missing, environment
		}
		c.AbortWithStatusJSON(http.StatusBadRequest, refusal)
	} else {
		serve.Unavailable(c, err)
	}
}
