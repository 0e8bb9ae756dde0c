// Package statement reads Uber for Business transaction files as people save
// them, and gives each transaction an identity that does not depend on how.
package statement

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// MaxLines bounds a file, as checking it takes 48 bytes of memory for each line.
const MaxLines = 2_000_000

const sampleSize = 500

// Options say what a file may leave open.
type Options struct {
	Environment string
	DateOrder   DateOrder
	DecimalMark DecimalMark
	// Chosen columns must be in the file. Remembered are the choices of earlier imports, the latest first.
	Chosen     Choices
	Remembered []Choices
}

// Validate refuses an order or mark that does not exist.
func (o Options) Validate() error {
	if o.DateOrder != "" && !slices.Contains(dateOrders, o.DateOrder) {
		return fmt.Errorf("--date-order %q is not %s", o.DateOrder, listOrders(dateOrders, ""))
	}
	if o.DecimalMark != "" && o.DecimalMark != Point && o.DecimalMark != Comma {
		return fmt.Errorf("--decimal-mark %q is not point or comma", o.DecimalMark)
	}
	return nil
}

// Error is a fault of the file, and not of reading it.
type Error struct {
	// Line counts from 1, and is 0 for a fault of the whole file.
	Line    int
	Column  string
	Problem string
	// Missing and Unread are set where choosing columns may help: the meanings that are needed, and the candidates.
	Missing []string
	Unread  []UnreadColumn
}

func (e *Error) Error() string {
	switch {
	case e.Line == 0:
		return e.Problem
	case e.Column == "":
		return fmt.Sprintf("line %d: %s", e.Line, e.Problem)
	default:
		return fmt.Sprintf("line %d, column %s: %s", e.Line, payload.Quote(e.Column), e.Problem)
	}
}

// File is a file that was found good from its first line to its last.
type File struct {
	// Statement has no organization: a file does not name it.
	Statement events.Statement
	Lines     int
	// SampleOrders are the order ids of the first lines.
	SampleOrders []string
	// Notes are sentences for the user.
	Notes  []string
	Unread []UnreadColumn

	table       table
	spelling    spelling
	environment string
	// digest is the hash of the file's bytes.
	digest []byte
	// repeated holds, sorted, the fingerprints that more than one line has.
	repeated   []uint64
	comparison *Comparison
}

// Check reads a whole file in bounded memory. The input must stay open and unchanged until the File is closed.
func Check(ctx context.Context, input *io.SectionReader, options Options) (*File, error) {
	file := &File{environment: options.Environment}
	if err := file.check(ctx, input, options); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// Close frees the unpacked sheet of a workbook.
func (f *File) Close() error {
	if f.table.workbook == nil {
		return nil
	}
	return f.table.workbook.text.Close()
}

func (f *File) check(ctx context.Context, input *io.SectionReader, options Options) (err error) {
	if err := f.table.open(ctx, input, options); err != nil {
		return err
	}
	if f.spelling, f.Lines, err = survey(ctx, &f.table, options); err != nil {
		return err
	}
	fingerprints := make([]uint64, 0, f.Lines)
	f.comparison = &Comparison{OrderHashes: make([]uint64, 0, f.Lines), entries: make([]entry, 0, f.Lines)}
	var contents contentSum
	var oddities oddities
	err = f.read(ctx, func(row *row, line *events.StatementLine, id identity) error {
		fingerprints = append(fingerprints, id.fingerprint())
		contents.add(id)
		oddities.observe(line)
		f.observe(line)
		f.comparison.add(line, row.line)
		return nil
	})
	if err != nil {
		return err
	}
	if f.Lines > 0 {
		f.Statement.ID = contents.id()
	}
	f.Statement.Columns, f.Unread, f.repeated = new(events.Columns(f.table.columns.chosen)), f.table.unread, repeatedOf(fingerprints)
	f.Notes = append(oddities.notes(), f.table.notes(options.Chosen)...)
	digest := sha256.New()
	_, err = io.Copy(digest, io.NewSectionReader(input, 0, input.Size()))
	f.digest = digest.Sum(nil)
	return err
}

// Compare hands over the file's index, which is large, and so works only once.
func (f *File) Compare() *Comparison {
	comparison := f.comparison
	f.comparison = nil
	slices.SortFunc(comparison.entries, byReference)
	return comparison
}

func (f *File) observe(line *events.StatementLine) {
	if f.Statement.FirstBookedAt == 0 || line.BookedAt < f.Statement.FirstBookedAt {
		f.Statement.FirstBookedAt = line.BookedAt
	}
	f.Statement.LastBookedAt = max(f.Statement.LastBookedAt, line.BookedAt)
	if line.OrderID != "" && len(f.SampleOrders) < sampleSize {
		f.SampleOrders = append(f.SampleOrders, strings.Clone(line.OrderID))
	}
}

// Edition is the same for imports that would store the same rows.
func (f *File) Edition(organization string) uint64 {
	sum := sha256.Sum256(slices.Concat(f.digest, f.layout(), []byte(organization)))
	return binary.BigEndian.Uint64(sum[:])
}

func (f *File) layout() json.RawMessage {
	encoded, _ := json.Marshal(layout{Header: f.table.cells, Chosen: f.table.columns.chosen, spelling: f.spelling}) // Text always encodes.
	return encoded
}

// Each yields the file's rows for an organization, in its order. An event is valid only during the call.
func (f *File) Each(ctx context.Context, organization string, yield func(Event) error) error {
	stored := Row{StatementID: f.Statement.ID, Edition: f.Edition(organization), OrganizationID: organization, Layout: f.layout()}
	var codePlaces []int
	for place, name := range f.table.columns.names {
		if mayHoldCodes(name) {
			codePlaces = append(codePlaces, place)
		}
	}
	seen := make([]uint32, len(f.repeated))
	return f.read(ctx, func(row *row, _ *events.StatementLine, id identity) error {
		occurrence := uint32(1)
		if at, isRepeated := slices.BinarySearch(f.repeated, id.fingerprint()); isRepeated {
			seen[at]++
			occurrence = seen[at]
		}
		stored.Key, stored.LineNumber, stored.Cells, stored.Codes = id.key(occurrence), row.line, row.raw, stored.Codes[:0]
		for _, place := range codePlaces {
			if place < len(row.raw) {
				stored.Codes, row.raw[place] = append(stored.Codes, row.raw[place]), ""
			}
		}
		return yield(Event{Environment: f.environment, Row: &stored})
	})
}

func (f *File) read(ctx context.Context, yield func(*row, *events.StatementLine, identity) error) error {
	return f.table.each(ctx, func(row *row) error {
		line, err := row.read(f.spelling)
		if err != nil {
			return err
		}
		return yield(row, line, identify(f.environment, line))
	})
}

func repeatedOf(fingerprints []uint64) []uint64 {
	slices.Sort(fingerprints)
	var repeated []uint64
	for i := 1; i < len(fingerprints); i++ {
		if fingerprints[i] == fingerprints[i-1] && (i == 1 || fingerprints[i] != fingerprints[i-2]) {
			repeated = append(repeated, fingerprints[i])
		}
	}
	return repeated
}
