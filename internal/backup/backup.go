package backup

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/fxamacker/cbor/v2"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/audit"
	"github.com/tallyhook/tallyhook/internal/books"
	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/trouble"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// sectionBytes is before compression. A restore makes one insert of each section.
const sectionBytes = 6 << 20

// Write makes an archive while the pipeline runs. Call it within Stores.Exclusively.
// After an error, what it has written ends with the reason.
//
// An event moves from a ledger through INBOX, RETRY and FACTS to the tables, and leaves each place only once it is in
// the next. The places are read in that order, so an event that was acknowledged before is seen in one at least. Later
// events can be in the archive in part. The payloads are read last, so that a restore can complete those.
func Write(ctx context.Context, stores audit.Stores, output io.Writer) error {
	header, tables, err := describe(ctx, stores)
	if err != nil {
		return err
	}
	w := &writer{Stores: stores, sections: newSectionWriter(output)}
	encoded, _ := json.Marshal(header) // A Header always encodes.
	if err := w.sections.write(headerKind, 0, encoded); err != nil {
		return err
	}
	if err = w.buckets(ctx); err == nil {
		err = w.streams(ctx)
	}
	if err == nil {
		err = w.tables(ctx, tables)
	}
	if err != nil {
		return errors.Join(err, w.sections.write(failureKind, 0, []byte(err.Error())))
	}
	return w.sections.write(endKind, 0, nil)
}

func conflict(code, format string, args ...any) error {
	return &consoleapi.Error{Status: http.StatusConflict, Code: code, Message: fmt.Sprintf(format, args...)}
}

func describe(ctx context.Context, stores audit.Stores) (header Header, tables []warehouse.Table, _ error) {
	header = Header{CreatedAt: time.Now().UTC().Truncate(time.Millisecond), Columns: map[string][]string{}}
	identity, err := stores.Books.Compare(ctx)
	if err != nil {
		return header, nil, err
	}
	switch detail, advice := identity.Explain(); identity.Verdict {
	case books.Match, books.New:
	case books.ClickHouseOlder, books.NATSOlder:
		header.Warnings = append(header.Warnings, detail)
	default:
		return header, nil, conflict("out_of_step", "no backup was made, as it would not hold one set of books: %s; %s", detail, advice)
	}
	header.BooksID = identity.ID
	if check := stores.CheckParts(ctx)[0]; check.Result == consoleapi.CheckFailed {
		header.Warnings = append(header.Warnings, check.Detail+"; the archive lacks their rows")
	}
	if header.BooksKind, err = books.ReadKind(ctx, stores.Broker); err != nil {
		return header, nil, err
	}
	if header.SchemaVersion, err = stores.Warehouse.RequireCurrentSchema(ctx); err != nil {
		return header, nil, err
	}
	tables, err = stores.Warehouse.Tables(ctx)
	for _, table := range tables {
		header.Columns[table.Name], header.Rows = table.StoredColumns(), header.Rows+table.Rows
	}
	return header, tables, err
}

type writer struct {
	audit.Stores
	sections *sectionWriter
	data     bytes.Buffer
	items    uint32
}

// part writes the items that read gives as one section or more.
func (w *writer) part(kind, name string, read func(add func(item []byte) error) error) error {
	flush := func() error {
		if w.items == 0 {
			return nil
		}
		defer func() { w.data.Reset(); w.items = 0 }()
		return w.sections.write(kind+"/"+name, w.items, w.data.Bytes())
	}
	err := read(func(item []byte) error {
		w.data.Write(item)
		if w.items++; w.data.Len() < sectionBytes {
			return nil
		}
		return flush()
	})
	if err != nil {
		return err
	}
	return flush()
}

// isCopied leaves out credentials, and what is true only of one installation.
func isCopied(bucket, key string) bool {
	return !strings.HasSuffix(bucket, "_TOKENS") && !strings.HasSuffix(bucket, "_SESSIONS") && bucket != trouble.Bucket && (bucket != books.Bucket || key != books.Key)
}

func encodeEntry(key string, value []byte) []byte {
	encoded, _ := cbor.Marshal(broker.Entry{Key: key, Value: value}) // Text and bytes always encode.
	return encoded
}

func (w *writer) buckets(ctx context.Context) error {
	names, err := w.Broker.LastingBuckets(ctx)
	for _, name := range names {
		if err != nil || !isCopied(name, "") {
			continue
		}
		err = w.part(bucketKind, name, func(add func([]byte) error) error {
			return w.Broker.ScanBucket(ctx, name, ">", func(key string, value []byte) error {
				if !isCopied(name, key) {
					return nil
				}
				return add(encodeEntry(key, value))
			})
		})
	}
	return err
}

func (w *writer) streams(ctx context.Context) error {
	for _, name := range []string{events.InboxStream, events.RetryStream, events.FactsStream} {
		err := w.part(streamKind, name, func(add func([]byte) error) error {
			// Only RETRY takes in again what it gives out. The others would never end under a flood of webhooks.
			return w.Broker.ScanQueue(ctx, name, name == events.RetryStream, func(message *jetstream.RawStreamMsg) error {
				return add(encodeEntry(message.Subject, message.Data))
			})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// tables reads the deliveries first and the payloads last, so that each delivery has its facts, and each fact its payload.
func (w *writer) tables(ctx context.Context, tables []warehouse.Table) error {
	turn := map[string]int{warehouse.DeliveriesTable: -1, warehouse.PayloadsTable: 1}
	slices.SortStableFunc(tables, func(a, b warehouse.Table) int { return cmp.Compare(turn[a.Name], turn[b.Name]) })
	for _, table := range tables {
		if table.Name == warehouse.PayloadsTable {
			// The sink may have stored a batch's facts and not yet its payloads. If it has stopped, the batch is in the archive.
			if err := w.Broker.AwaitWorkedOff(ctx, events.FactsStream, events.AllSources.FactsSubject()); err != nil && !errors.Is(err, broker.ErrStalled) {
				return err
			}
		}
		if err := w.part(tableKind, table.Name, func(add func([]byte) error) error { return w.Warehouse.Dump(ctx, table, add) }); err != nil {
			return err
		}
	}
	return nil
}
