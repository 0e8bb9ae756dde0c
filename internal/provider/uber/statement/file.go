// Package statement reads Uber for Business transaction files as people save
// them, and gives each transaction an identity that does not depend on how.
package statement

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// MaxLines bounds a file, as counting identical lines takes 8 bytes for each.
const MaxLines = 2_000_000

const (
	sampleSize      = 500
	maxUnknownTypes = 5
)

// Options say what a file may leave open.
type Options struct {
	Environment string
	DateOrder   DateOrder
	DecimalMark DecimalMark
}

// Error is a fault of the file, and not of reading it.
type Error struct {
	// Line counts from 1, and is 0 for a fault of the whole file.
	Line    int
	Column  string
	Problem string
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
	Notes []string

	table       *table
	spelling    spelling
	environment string
	// repeated holds, sorted, the fingerprints that more than one line has.
	repeated []uint64
}

// Check reads a whole file in bounded memory. It must stay open and unchanged for Each.
func Check(ctx context.Context, input *io.SectionReader, options Options) (*File, error) {
	table, err := openTable(input)
	if err != nil {
		return nil, err
	}
	file := &File{table: table, environment: options.Environment}
	if file.spelling, file.Lines, err = survey(ctx, table, options); err != nil {
		return nil, err
	}

	fingerprints := make([]uint64, 0, file.Lines)
	var contents contentSum
	var oddities oddities
	err = file.read(ctx, func(line *events.StatementLine, id identity) error {
		fingerprints = append(fingerprints, id.fingerprint())
		contents.add(id)
		oddities.observe(line)
		file.observe(line)
		return nil
	})
	if err != nil {
		return nil, err
	}
	if file.Lines > 0 {
		file.Statement.ID = contents.id()
	}
	file.repeated = repeatedOf(fingerprints)
	file.Notes = oddities.notes()
	if table.legacyEncoding {
		file.Notes = append(file.Notes, "The file is not UTF-8, and was read as Windows-1252. If names look wrong, save it as UTF-8 and import it again.")
	}
	return file, nil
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

// Each yields the file's lines, in its order.
func (f *File) Each(ctx context.Context, yield func(Event) error) error {
	seen := make([]uint32, len(f.repeated))
	return f.read(ctx, func(line *events.StatementLine, id identity) error {
		line.StatementID = f.Statement.ID
		event := Event{Environment: f.environment, Line: line, Occurrence: 1}
		if at, isRepeated := slices.BinarySearch(f.repeated, id.fingerprint()); isRepeated {
			seen[at]++
			event.Occurrence = seen[at]
		}
		return yield(event)
	})
}

func (f *File) read(ctx context.Context, yield func(*events.StatementLine, identity) error) error {
	return f.table.each(ctx, func(row *row) error {
		line, err := row.read(f.spelling)
		if err != nil {
			return err
		}
		return yield(line, identify(f.environment, line))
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

// oddities are lines that count as spend, though the user may not expect it.
type oddities struct {
	unknownTypes   map[string]bool
	faresWithoutID int
}

func (o *oddities) observe(line *events.StatementLine) {
	if line.TransactionType == typeFare && line.OrderID == "" {
		o.faresWithoutID++
	}
	if !slices.Contains(knownTypes, line.TransactionType) && len(o.unknownTypes) < maxUnknownTypes {
		if o.unknownTypes == nil {
			o.unknownTypes = map[string]bool{}
		}
		o.unknownTypes[payload.Quote(line.TransactionType)] = true
	}
}

func (o *oddities) notes() (notes []string) {
	if len(o.unknownTypes) > 0 {
		notes = append(notes, "These transaction types are unknown, and count as spend: "+strings.Join(slices.Sorted(maps.Keys(o.unknownTypes)), ", ")+".")
	}
	if o.faresWithoutID > 0 {
		notes = append(notes, fmt.Sprintf("Fares without an order id count as spend, but cannot be reconciled. The file has %d.", o.faresWithoutID))
	}
	return notes
}
