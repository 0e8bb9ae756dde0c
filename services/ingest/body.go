package ingest

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"time"

	"github.com/tallyhook/tallyhook/internal/provider"
)

const (
	// Nearly every webhook is a small body. They have a budget of their own,
	// so that large uploads, which nobody has authenticated yet, cannot take all the memory.
	smallBody   = 16 << 10
	smallBudget = 8 << 20
	largeBudget = 2 * (MaxBodyBytes + 1)
	// An upload makes progress by sending this much.
	progressStep = 64 << 10
)

var errCompressed = &provider.Refusal{
	Status: http.StatusUnsupportedMediaType, Code: "content_encoding",
	Message: "a compressed body is not accepted, as it is unknown which bytes the signature covers",
}

var compression = regexp.MustCompile(`(?i)\b(gzip|deflate|br|zstd|compress)\b`)

// isCompressed does not trust Content-Encoding alone. Some senders put a charset
// there, and some proxies decompress a body and leave the header as it was.
func isCompressed(header http.Header, body []byte) bool {
	return slices.ContainsFunc(header.Values("Content-Encoding"), compression.MatchString) && !json.Valid(body)
}

// bodyReader reads request bodies within a fixed amount of memory.
type bodyReader struct {
	limit        int
	tooLarge     *provider.Refusal
	small, large *budget
}

func newBodyReader(limit int) *bodyReader {
	return &bodyReader{
		limit: limit,
		tooLarge: &provider.Refusal{
			Status: http.StatusRequestEntityTooLarge, Code: "too_large",
			Message: fmt.Sprintf("the body is over the limit of %d bytes", limit),
		},
		small: newBudget(smallBudget),
		large: newBudget(largeBudget),
	}
}

func (r *bodyReader) checkHeaders(request *http.Request) error {
	if request.ContentLength > int64(r.limit) {
		return r.tooLarge
	}
	return nil
}

// read returns the body, and a function to call when its memory is no longer needed.
func (r *bodyReader) read(writer http.ResponseWriter, request *http.Request) ([]byte, func(), error) {
	upload := upload{request: request, interrupt: func() { _ = http.NewResponseController(writer).SetReadDeadline(time.Now()) }}
	size := int(request.ContentLength)
	switch {
	case size > smallBody:
		return upload.readInto(r.large, size, nil)
	case size >= 0:
		return upload.readInto(r.small, size, nil)
	}

	// A body of unknown length is taken for small until it proves otherwise.
	body, release, err := upload.readInto(r.small, smallBody, nil)
	if err != nil || len(body) < smallBody {
		return body, release, err
	}
	defer release()
	body, releaseLarge, err := upload.readInto(r.large, max(r.limit, smallBody)+1, body)
	if err == nil && len(body) > r.limit {
		releaseLarge()
		return nil, nil, r.tooLarge
	}
	return body, releaseLarge, err
}

type upload struct {
	request   *http.Request
	interrupt func()
}

// readInto continues the start of a body until it ends or has the given size.
func (u upload) readInto(pool *budget, size int, start []byte) ([]byte, func(), error) {
	share, err := pool.take(u.request.Context(), size, u.interrupt)
	if err != nil {
		return nil, nil, err
	}
	body := append(make([]byte, 0, min(size, progressStep)), start...)
	for len(body) < size {
		if len(body) == cap(body) {
			// Only now, so that merely announcing a large body costs no memory.
			body = append(make([]byte, 0, size), body...)
		}
		count, err := u.request.Body.Read(body[len(body):cap(body)])
		if len(body)/progressStep != (len(body)+count)/progressStep {
			share.progressed()
		}
		body = body[:len(body)+count]
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			share.release()
			return nil, nil, fmt.Errorf("read the body: %w", err)
		}
	}
	share.uploaded()
	return body, share.release, nil
}
