package console

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"net/http"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/audit"
	"github.com/tallyhook/tallyhook/internal/backup"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/serve"
)

func (s *server) backup(c *gin.Context) {
	// Nothing can be sent while another job has its turn, or while ClickHouse reads a large table.
	const quietTime = 6 * time.Hour
	serve.AllowTime(c, quietTime)
	ctx := c.Request.Context()
	err := s.stores.Exclusively(ctx, func(consoleapi.Step) {}, func(ctx context.Context) error {
		return backup.Write(ctx, s.stores, archiveWriter{c, quietTime})
	})
	switch failure := jobFailure(err); {
	case err == nil:
		access.Record(ctx, "books.backup", "", "")
	case !c.Writer.Written():
		serve.Refuse(c, failure.Status, failure.Code, failure.Message)
	default:
		s.Logger.Warn("a backup was not finished", "error", err)
	}
}

// archiveWriter gives a client that has stopped reading only minutes, since every other job waits for this one.
type archiveWriter struct {
	c         *gin.Context
	quietTime time.Duration
}

func (w archiveWriter) Write(data []byte) (int, error) {
	serve.AllowTime(w.c, queryTimeLimit)
	defer serve.AllowTime(w.c, w.quietTime)
	w.c.Header("Content-Type", "application/octet-stream")
	defer w.c.Writer.Flush()
	return w.c.Writer.Write(data)
}

func (s *server) restore(c *gin.Context) {
	checksum, restoring := c.GetQuery("checksum")
	if decoded, err := hex.DecodeString(checksum); restoring && (err != nil || len(decoded) != sha256.Size) {
		serve.RefuseInput(c, "the checksum is not one that a check of the archive gave; send the archive without one first")
		return
	}
	// Progress is sent while the archive still arrives. HTTP/2 needs no leave for that.
	_ = http.NewResponseController(c.Writer).EnableFullDuplex()
	// net/http panics if it reuses such a connection after a refusal has left part of the body unread.
	c.Header("Connection", "close")
	body := c.Request.Body
	streamJob(c, func(ctx context.Context, progress audit.Progress) (result consoleapi.Restored, _ error) {
		archive, err := backup.NewReader(body)
		switch {
		case err != nil:
		case !restoring:
			result.Archive, err = backup.Check(ctx, s.stores, archive, progress)
		default:
			err = s.stores.Exclusively(ctx, progress, func(ctx context.Context) (err error) {
				if result, err = backup.Restore(ctx, s.stores, archive, checksum, progress); err == nil {
					access.Record(ctx, "books.restore", result.Archive.BooksID, "the backup of "+result.Archive.CreatedAt.Format(time.RFC3339))
				}
				return err
			})
		}
		if damage, ok := errors.AsType[*backup.DamageError](err); ok {
			err = &consoleapi.Error{Status: http.StatusBadRequest, Code: "bad_archive", Message: damage.Reason}
		}
		return result, err
	})
}
