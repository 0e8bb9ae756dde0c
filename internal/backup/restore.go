package backup

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/fxamacker/cbor/v2"

	"github.com/tallyhook/tallyhook/internal/audit"
	"github.com/tallyhook/tallyhook/internal/books"
	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/erasure"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// Check reads the whole archive and changes nothing. It fails if Restore would refuse the archive or the installation.
func Check(ctx context.Context, stores audit.Stores, archive *Reader, progress audit.Progress) (consoleapi.Archive, error) {
	if _, err := checkTarget(ctx, stores, archive.Header); err != nil {
		return consoleapi.Archive{}, err
	}
	return archive.Verify("checking the archive", progress)
}

// Restore adds the archive's books to the installation, and then audits and completes them. The checksum is the one
// that Check gave. Call it within Stores.Exclusively.
//
// It only adds: rows count by their keys and versions, and a key that a bucket has is left alone. So it can be repeated,
// and nothing that is newer than the archive goes back in time.
func Restore(ctx context.Context, stores audit.Stores, archive *Reader, checksum string, progress audit.Progress) (result consoleapi.Restored, _ error) {
	tables, err := checkTarget(ctx, stores, archive.Header)
	if err != nil {
		return result, err
	}
	if err := stores.Books.BeginRestore(ctx, archive.Header.BooksID); err != nil {
		return result, err
	}
	result.Archive, err = archive.each("restoring", progress, func(part section) error { return load(ctx, stores, archive, tables, part) })
	if err == nil && result.Archive.Checksum != checksum {
		err = errors.New("this is not the archive that was checked")
	}
	if err == nil {
		result.Audit, err = complete(ctx, stores, progress)
	}
	if err != nil {
		// The message alone, since an error that says "refused" would tell the caller that nothing has changed.
		return result, fmt.Errorf("%s\nThe restore is incomplete, and refunds get 503 until it is finished. Run it again: nothing will count twice", err.Error())
	}
	return result, nil
}

func complete(ctx context.Context, stores audit.Stores, progress audit.Progress) (*consoleapi.AuditReport, error) {
	if err := stores.ShareErasures(ctx); err != nil {
		return nil, err
	}
	// The installation may have erased someone whom the archive still knows.
	if !stores.Erased.People().Empty() {
		if err := erasure.Sweep(ctx, stores, progress); err != nil {
			return nil, err
		}
	}
	report, err := stores.Audit(ctx, audit.Request{AuditRequest: consoleapi.AuditRequest{Repair: true}, AfterRestore: true}, progress)
	// What was mended is events that arrived during the backup, which is no news.
	report.Findings = slices.DeleteFunc(report.Findings, func(finding consoleapi.Finding) bool { return !finding.Open() })
	return &report, err
}

func load(ctx context.Context, stores audit.Stores, archive *Reader, tables map[string]warehouse.Table, part section) error {
	data, err := archive.sections.data(part)
	if err != nil {
		return err
	}
	if part.kind == tableKind {
		return stores.Warehouse.Load(ctx, tables[part.name], archive.Header.Columns[part.name], data)
	}
	var entries []broker.Entry
	for len(data) > 0 {
		var entry broker.Entry
		if data, err = cbor.UnmarshalFirst(data, &entry); err != nil {
			return fmt.Errorf("read the entries of %s: %w", part.name, err)
		}
		entries = append(entries, entry)
	}
	if part.kind == streamKind {
		return stores.Broker.Requeue(ctx, part.name, entries)
	}
	return stores.Broker.CreateKeys(ctx, part.name, entries)
}

// checkTarget returns the installation's tables by name, if they can take the archive's rows.
func checkTarget(ctx context.Context, stores audit.Stores, header Header) (map[string]warehouse.Table, error) {
	schema, err := stores.Warehouse.RequireCurrentSchema(ctx)
	if err != nil {
		return nil, err
	}
	if header.SchemaVersion > schema {
		return nil, conflict("newer_archive", "the archive has schema version %d, and this installation only %d; upgrade it first", header.SchemaVersion, schema)
	}
	if err := checkBooks(ctx, stores, header); err != nil {
		return nil, err
	}
	listed, err := stores.Warehouse.Tables(ctx)
	tables := map[string]warehouse.Table{}
	for _, table := range listed {
		tables[table.Name] = table
	}
	for name, columns := range header.Columns {
		have := tables[name].StoredColumns()
		if at := slices.IndexFunc(columns, func(column string) bool { return !slices.Contains(have, column) }); err == nil && at >= 0 {
			err = conflict("other_schema", "the archive has the column %s.%s, and this installation does not; restore it with the release that made it, and then upgrade", name, columns[at])
		}
	}
	return tables, err
}

func checkBooks(ctx context.Context, stores audit.Stores, header Header) error {
	kind, err := books.ReadKind(ctx, stores.Broker)
	if err != nil {
		return err
	}
	if kind != "" && header.BooksKind != "" && kind != header.BooksKind {
		return conflict("other_books", "the archive holds %s books, and this installation is set up for %s ones", header.BooksKind, kind)
	}
	identity, err := stores.Books.Compare(ctx)
	if err != nil {
		return err
	}
	// NATS alone can have the archive's id while ClickHouse holds someone else's books.
	if identity.ID == header.BooksID && identity.Verdict != books.Foreign {
		return nil
	}
	used, err := isUsed(ctx, stores)
	if err == nil && used {
		err = conflict("other_books", "this installation holds other books than the archive's (%s); restore into one that has received no event yet", header.BooksID)
	}
	return err
}

func isUsed(ctx context.Context, stores audit.Stores) (bool, error) {
	for _, ledger := range stores.Ledgers {
		if empty, err := ledger.Empty(ctx); err != nil || !empty {
			return true, err
		}
	}
	for name := range stores.Sources {
		if queued, err := stores.Broker.HasQueued(ctx, name); err != nil || (queued && !strings.HasSuffix(string(name), warehouse.PollSuffix)) {
			return true, err
		}
	}
	count, err := stores.Warehouse.CountEvents(ctx)
	return count > 0, err
}
