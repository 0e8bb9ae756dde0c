package erasure

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/tallyhook/tallyhook/internal/audit"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/personal"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// sweep applies a list of people to everything that is stored.
type sweep struct {
	audit.Stores
	people   *personal.People
	dryRun   bool
	progress audit.Progress

	places []consoleapi.ErasedPlace
	notes  []string
	// months are the partitions of the payloads that were changed.
	months map[string]bool
}

// Sweep takes the data of everyone on the list out of the stores. Call it within Stores.Exclusively.
func Sweep(ctx context.Context, stores audit.Stores, progress audit.Progress) error {
	_, err := sweepAll(ctx, stores, progress)
	return err
}

func sweepAll(ctx context.Context, stores audit.Stores, progress audit.Progress) (*sweep, error) {
	s := &sweep{Stores: stores, people: stores.Erased.People(), progress: progress}
	if err := stores.ShareErasures(ctx); err != nil {
		return s, err
	}
	// Once every enricher has the list, and the sink has stored what they made before, no more of the data arrives.
	progress(consoleapi.Step{Name: "waiting for the enrichers and the sink"})
	if err := pause.For(ctx, 2*personal.FollowInterval); err != nil {
		return s, err
	}
	if err := awaitSink(ctx, stores); err != nil {
		return s, err
	}
	return s, s.run(ctx)
}

func (s *sweep) run(ctx context.Context) error {
	tables, err := s.Warehouse.Tables(ctx)
	if err != nil {
		return err
	}
	tables = slices.DeleteFunc(tables, func(table warehouse.Table) bool {
		class, hasText := warehouse.TextClasses[table.Name]
		return table.Name == warehouse.PayloadsTable || class.Untouched || table.Rows == 0 || (!hasText && !slices.ContainsFunc(table.Columns, warehouse.TableColumn.IsText))
	})
	// The facts are changed by their columns first, as their payloads may have expired. Where there
	// is a payload, its facts are then derived again, and so are exactly what an audit expects.
	for _, step := range []func(context.Context, []warehouse.Table) error{s.ledgers, s.facts, s.payloads, s.purge} {
		if err := step(ctx, tables); err != nil {
			return err
		}
	}
	return nil
}

func (s *sweep) count(place string, rows uint64) {
	if rows > 0 {
		s.places = append(s.places, consoleapi.ErasedPlace{Place: place, Rows: rows})
	}
}

func (s *sweep) ledgers(ctx context.Context, _ []warehouse.Table) error {
	s.progress(consoleapi.Step{Name: "searching the ledger"})
	for _, ledger := range s.Ledgers {
		entries, err := ledger.Erase(ctx, s.people, s.dryRun)
		if err != nil {
			return err
		}
		if s.count("ledger", entries); entries > 0 {
			s.notes = append(s.notes, "NATS keeps the bytes of a replaced ledger entry in its files until it compacts them. A backup does not hold them.")
		}
	}
	return nil
}

func (s *sweep) facts(ctx context.Context, tables []warehouse.Table) error {
	for i, table := range tables {
		s.progress(consoleapi.Step{Name: "searching the tables", Done: uint64(i), Total: uint64(len(tables))})
		rows, err := s.Warehouse.RewriteRows(ctx, table, s.dryRun, rowEraser(table.Name, s.people))
		if err != nil {
			return err
		}
		s.count(table.Name, rows)
	}
	return nil
}

func (s *sweep) payloads(ctx context.Context, _ []warehouse.Table) error {
	total, err := s.Warehouse.CountPayloads(ctx, warehouse.Period{})
	if err != nil {
		return err
	}
	var mutex sync.Mutex
	var done, changed uint64
	s.months = map[string]bool{}
	err = s.Warehouse.ScanPayloads(ctx, warehouse.Period{}, func(ctx context.Context, stored []warehouse.StoredEvent) error {
		records := s.erasePayloads(stored)
		mutex.Lock()
		done, changed = done+uint64(len(stored)), changed+uint64(len(records))
		for _, record := range records {
			s.months[warehouse.MonthOfPayload(record.Delivery.ReceivedAt)] = true
		}
		s.progress(consoleapi.Step{Name: "searching the payloads", Done: done, Total: max(total, done)})
		mutex.Unlock()
		if s.dryRun {
			return nil
		}
		return s.Warehouse.ReplacePayloads(ctx, records)
	})
	s.count(warehouse.PayloadsTable, changed)
	return err
}

// erasePayloads returns a record of each payload that changes.
func (s *sweep) erasePayloads(stored []warehouse.StoredEvent) (records []events.Record) {
	for _, event := range stored {
		source := s.Sources[event.Source]
		raw, changed := provider.Erase(source, events.Payload{Body: event.Body, Resource: event.Resource}, s.people)
		if !changed {
			continue
		}
		event.Body, event.Resource = raw.Body, raw.Resource
		record := provider.Derive(source, event.EventKey, &event.Envelope)
		record.Payload = &raw
		records = append(records, record)
	}
	return records
}

// purge merges every table, and not only those that changed: a row that a newer one had replaced can hold the data too.
func (s *sweep) purge(ctx context.Context, tables []warehouse.Table) error {
	if s.dryRun {
		return nil
	}
	for i, table := range tables {
		s.progress(consoleapi.Step{Name: "deleting the old rows", Done: uint64(i), Total: uint64(len(tables) + 1)})
		if err := s.Warehouse.Purge(ctx, table.Name); err != nil {
			return err
		}
	}
	if len(s.months) > 0 {
		if err := s.Warehouse.Purge(ctx, warehouse.PayloadsTable, slices.Sorted(maps.Keys(s.months))...); err != nil {
			return err
		}
	}
	if err := s.Warehouse.PurgeSettled(ctx); err != nil {
		return err
	}
	s.progress(consoleapi.Step{Name: "waiting for ClickHouse to delete the old files"})
	deleted, err := s.Warehouse.DeleteOldParts(ctx)
	if err == nil && !deleted {
		s.notes = append(s.notes, "ClickHouse still has some of the old files. It deletes them within about ten minutes of the last query that reads them.")
	}
	return err
}
