package consoleapi

import (
	"context"
	"io"
	"net/http"
	"net/url"
	"time"
)

const (
	// BackupPath answers a POST with an archive. One that the console could not finish fails its check.
	BackupPath = "/backup"
	// RestorePath takes an archive by POST, and answers with JobLines of a Restored. Without the parameter
	// checksum it only checks the archive and the installation. With the checksum that this gave, it restores.
	RestorePath = "/restore"
)

// Archive describes an archive that was read to its end.
type Archive struct {
	// CreatedAt is when the backup began. Everything that was acknowledged before it is in the archive.
	CreatedAt time.Time `json:"created_at"`
	BooksID   string    `json:"books_id"`
	Rows      uint64    `json:"rows"`
	// BucketEntries counts those of the refund ledger and of the other buckets in NATS.
	BucketEntries uint64 `json:"bucket_entries"`
	QueuedBatches uint64 `json:"queued_batches"`
	Bytes         uint64 `json:"bytes"`
	Checksum      string `json:"checksum"`
}

// Restored is the outcome of a check, or of a restore.
type Restored struct {
	Archive Archive `json:"archive"`
	// Audit is that of the restored books, and nil after a check.
	Audit *AuditReport `json:"audit,omitempty"`
}

// Backup returns the archive as it is being made. The caller closes it.
func (c Client) Backup(ctx context.Context) (io.ReadCloser, error) {
	return c.Send(ctx, http.MethodPost, BackupPath, "", nil)
}

// Restore only checks the archive if the checksum is empty.
func (c Client) Restore(ctx context.Context, archive io.Reader, checksum string, progress func(Step)) (Restored, error) {
	path := RestorePath
	if checksum != "" {
		path += "?checksum=" + url.QueryEscape(checksum)
	}
	body, err := c.Send(ctx, http.MethodPost, path, "application/octet-stream", archive)
	if err != nil {
		return Restored{}, err
	}
	return followJob[Restored](body, progress)
}
