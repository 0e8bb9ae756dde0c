package embedded

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/tallyhook/tallyhook/internal/pause"
)

const (
	// maxFruitlessAttempts counts only attempts that got no further than an
	// earlier one, so a poor connection that keeps advancing does finish.
	maxFruitlessAttempts = 4
	// maxArchiveSize keeps a server that never stops sending from filling the disk.
	maxArchiveSize = 1 << 30
)

var errStalled = errors.New("the transfer stalled")

// refusal is an answer that asking again would not change.
type refusal string

func (r refusal) Error() string { return string(r) }

// download fetches one archive, continuing from whatever path already holds.
type download struct {
	url          *url.URL
	path         string
	sum          checksum
	progress     io.Writer
	stallTimeout time.Duration
	retryPause   time.Duration
}

// run leaves a verified archive at path. If it fails, the part received stays for the next call.
func (d download) run(ctx context.Context) error {
	// An earlier process may have been stopped while unpacking.
	if verifyArchive(d.path, d.sum) == nil {
		return nil
	}
	resumed, err := d.fetchAndVerify(ctx)
	if resumed && errors.Is(err, errWrongChecksum) {
		// The fault may lie in the part that was kept, which is gone now.
		_, err = d.fetchAndVerify(ctx)
	}
	return err
}

func (d download) fetchAndVerify(ctx context.Context) (resumed bool, err error) {
	var furthest int64
	for fruitless := 0; ; {
		offset := d.received()
		resumed = resumed || offset > 0
		furthest = max(furthest, offset)
		err := d.attempt(ctx, offset)
		if err == nil {
			break
		}
		if d.received() > furthest {
			fruitless = 0
		} else {
			fruitless++
		}
		if _, refused := errors.AsType[refusal](err); refused || fruitless == maxFruitlessAttempts || ctx.Err() != nil {
			return resumed, err
		}
		say(d.progress, "The download was interrupted (%v); trying again", err)
		if err := pause.For(ctx, d.retryPause<<fruitless); err != nil {
			return resumed, err
		}
	}
	if err := verifyArchive(d.path, d.sum); err != nil {
		return resumed, errors.Join(err, os.Remove(d.path))
	}
	return resumed, nil
}

func (d download) received() int64 {
	info, err := os.Stat(d.path)
	if err != nil {
		return 0
	}
	return info.Size()
}

func (d download) attempt(ctx context.Context, offset int64) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stall := time.AfterFunc(d.stallTimeout, func() { cancel(errStalled) })
	defer stall.Stop()

	// Offsets and the checksum refer to the archive's own bytes.
	header := http.Header{"Accept-Encoding": {"identity"}}
	if offset > 0 {
		header.Set("Range", fmt.Sprintf("bytes=%d-", offset))
	}
	response, err := get(ctx, d.url, header)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()

	switch status := response.StatusCode; {
	case status == http.StatusOK:
		offset = 0
	case status == http.StatusPartialContent &&
		strings.HasPrefix(response.Header.Get("Content-Range"), fmt.Sprintf("bytes %d-", offset)):
	case offset > 0 && (status == http.StatusPartialContent || status == http.StatusRequestedRangeNotSatisfiable):
		// There is nothing to add to what we hold, so the checksum decides.
		return nil
	case status >= 500 || status == http.StatusTooManyRequests || status == http.StatusRequestTimeout:
		return fmt.Errorf("the registry answered %s", response.Status)
	default:
		return refusal("the registry answered " + response.Status)
	}
	meter := newMeter(d.progress, offset, response.ContentLength)
	defer meter.stop()
	return d.save(offset, io.TeeReader(response.Body, byteCounter(func(n int) {
		stall.Reset(d.stallTimeout)
		meter.add(n)
	})))
}

func (d download) save(offset int64, body io.Reader) (err error) {
	file, err := os.OpenFile(d.path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	if err := file.Truncate(offset); err != nil {
		return err
	}
	_, err = io.Copy(file, io.LimitReader(body, maxArchiveSize-offset))
	return err
}

type byteCounter func(n int)

func (count byteCounter) Write(p []byte) (int, error) {
	count(len(p))
	return len(p), nil
}
