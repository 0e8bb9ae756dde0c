package closing

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"os"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider/uber/closing/journal"
	"github.com/tallyhook/tallyhook/internal/serve"
	"github.com/tallyhook/tallyhook/pkg/events"
)

var journalFormats = map[string]struct {
	contentType string
	write       func(journal.Journal, io.Writer) error
}{
	"csv":  {"text/csv; charset=utf-8", journal.Journal.WriteCSV},
	"xlsx": {"application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", journal.Journal.WriteWorkbook},
}

func (r routes) withJournal(answer func(*gin.Context, month, journal.Journal) error) gin.HandlerFunc {
	return func(c *gin.Context) {
		ctx := c.Request.Context()
		accounts, err := readAccounts(c)
		if err != nil {
			fail(c, err)
			return
		}
		serve.AllowTime(c, workTimeLimit)
		if r.exporting.Acquire(ctx, 1) != nil {
			return
		}
		defer r.exporting.Release(1)
		m, err := r.books.findMonth(ctx, monthNameOf(c))
		if err == nil {
			err = answer(c, m, journal.Journal{
				Month: m.start, Organization: m.organization, Closed: m.closed(), Accounts: accounts,
				Entries: func(visit func(events.JournalEntry) error) error { return r.books.eachEntry(ctx, m, visit) },
			})
		}
		if err != nil {
			fail(c, err)
		}
	}
}

func readAccounts(c *gin.Context) (journal.Accounts, error) {
	file, err := io.ReadAll(http.MaxBytesReader(c.Writer, c.Request.Body, consoleapi.MaxAccountsBytes))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return journal.Accounts{}, refusal(http.StatusRequestEntityTooLarge, "too_large", "the accounts file is over the limit of 1 MiB")
	}
	if err != nil {
		return journal.Accounts{}, badRequest("the accounts file broke off: %v", err)
	}
	accounts, err := journal.ReadAccounts(file)
	if err != nil {
		return accounts, refusal(http.StatusBadRequest, "bad_accounts", "the accounts file cannot be used: %v", err)
	}
	return accounts, nil
}

func summarizeJournal(c *gin.Context, _ month, entries journal.Journal) error {
	summary, err := entries.Summarize()
	if err == nil {
		c.JSON(http.StatusOK, summary)
	}
	return err
}

// exportJournal writes the whole file before it answers, so that a part of a journal cannot pass for all of it.
func exportJournal(c *gin.Context, m month, entries journal.Journal) error {
	extension := c.DefaultQuery("format", "csv")
	format, known := journalFormats[extension]
	if !known {
		return badRequest("the format must be csv or xlsx")
	}
	file, err := os.CreateTemp("", "tallyhook-journal-")
	if err != nil {
		return fmt.Errorf("create a temporary file: %w", err)
	}
	defer os.RemoveAll(file.Name())
	defer file.Close()
	buffered := bufio.NewWriter(file)
	if err := format.write(entries, buffered); errors.Is(err, journal.ErrTooManyLines) {
		return badRequest("%v", err)
	} else if err := errors.Join(err, buffered.Flush()); err != nil {
		return fmt.Errorf("write the journal: %w", err)
	}
	size, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return err
	}
	access.Record(c.Request.Context(), "journal.export", m.name(), m.describe())
	c.DataFromReader(http.StatusOK, size, format.contentType, io.NewSectionReader(file, 0, size), map[string]string{
		"Content-Disposition": mime.FormatMediaType("attachment", map[string]string{"filename": m.fileName() + "." + extension}),
	})
	return nil
}

// fileName tells apart the journals of different months and organizations, and a draft from the final one.
func (m month) fileName() string {
	name := "tallyhook-journal-" + m.name()
	if m.organization != "" {
		name += fmt.Sprintf("-%.8s", m.organization)
	}
	if m.environment != "production" {
		name += "-" + m.environment
	}
	if !m.closed() {
		name += "-draft"
	}
	return name
}
