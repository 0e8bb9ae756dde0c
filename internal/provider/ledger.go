package provider

import (
	"context"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/personal"
)

// LedgerSource is a Source whose events come from a Ledger.
type LedgerSource interface {
	Source
	Books() Ledger
}

// Ledger is state that a provider keeps in NATS, and that the views show too.
type Ledger interface {
	// Audit compares the two. Changes that are on their way are no finding.
	// With repair, it brings the side that is behind up to date.
	Audit(ctx context.Context, repair bool) ([]consoleapi.Finding, error)
	// Erase takes the data of the people out of the ledger, and counts the entries that had any.
	Erase(ctx context.Context, people *personal.People, dryRun bool) (entries uint64, err error)
	// Empty reports whether the ledger has no entry.
	Empty(ctx context.Context) (bool, error)
}
