package backup

import (
	"encoding/json"
	"errors"
	"io"
	"time"

	"github.com/tallyhook/tallyhook/internal/books"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

// Header says what an archive holds.
type Header struct {
	// CreatedAt is when the backup began. Everything that was acknowledged before it is in the archive.
	CreatedAt time.Time `json:"created_at"`
	BooksID   string    `json:"books_id"`
	// BooksKind is real or simulated, or empty if that was not known.
	BooksKind     books.Kind `json:"books_kind"`
	SchemaVersion int64      `json:"schema_version"`
	// Columns has those of each table, in the order of its rows.
	Columns map[string][]string `json:"columns"`
	// Rows is an estimate, for progress.
	Rows     uint64   `json:"rows"`
	Warnings []string `json:"warnings,omitempty"`
}

// Reader reads an archive, and checks it as it goes.
type Reader struct {
	Header   Header
	sections *sectionReader
	summary  consoleapi.Archive
}

// NewReader reads the header.
func NewReader(input io.Reader) (*Reader, error) {
	sections, err := newSectionReader(input)
	if err != nil {
		return nil, err
	}
	first, err := sections.next()
	if err != nil {
		return nil, err
	}
	data, err := sections.data(first)
	if err != nil {
		return nil, err
	}
	r := &Reader{sections: sections}
	if first.kind != headerKind || json.Unmarshal(data, &r.Header) != nil || r.Header.BooksID == "" {
		return nil, &DamageError{"the archive is damaged: it does not begin with its header"}
	}
	r.summary = consoleapi.Archive{CreatedAt: r.Header.CreatedAt, BooksID: r.Header.BooksID}
	return r, nil
}

// Verify reads the archive to its end.
func (r *Reader) Verify(step string, progress func(consoleapi.Step)) (consoleapi.Archive, error) {
	return r.each(step, progress, func(section) error { return nil })
}

// each calls visit with every part of a bucket, stream or table.
func (r *Reader) each(step string, progress func(consoleapi.Step), visit func(section) error) (consoleapi.Archive, error) {
	for {
		next, err := r.sections.next()
		if err != nil {
			return r.summary, err
		}
		switch next.kind {
		case endKind:
			return r.end()
		case failureKind:
			reason, err := r.sections.data(next)
			return r.summary, errors.Join(&DamageError{"the backup was not finished: " + string(reason)}, err)
		case bucketKind:
			r.summary.BucketEntries += uint64(next.items)
		case streamKind:
			r.summary.QueuedBatches += uint64(next.items)
		case tableKind:
			if r.summary.Rows += uint64(next.items); r.Header.Columns[next.name] == nil {
				return r.summary, &DamageError{"the archive is damaged: it has rows of a table that its header does not name"}
			}
		default:
			return r.summary, &DamageError{"the archive has a section that this release does not know; restore it with a later one"}
		}
		if err := visit(next); err != nil {
			return r.summary, err
		}
		progress(consoleapi.Step{Name: step, Done: r.summary.Rows, Total: max(r.Header.Rows, r.summary.Rows)})
	}
}

func (r *Reader) end() (consoleapi.Archive, error) {
	r.summary.Checksum, r.summary.Bytes = r.sections.checksum, uint64(r.sections.offset)
	switch extra, err := io.CopyN(io.Discard, r.sections.input, 1); {
	case extra > 0:
		return r.summary, &DamageError{"the archive is damaged: there is more after its end"}
	case !errors.Is(err, io.EOF):
		return r.summary, err
	}
	return r.summary, nil
}
