package app

import (
	"context"

	"github.com/tallyhook/tallyhook/internal/books"
)

// openBooks runs in every role, and before any provider has opened its ledger.
func (p *Process) openBooks(ctx context.Context) (err error) {
	options := books.Options{Broker: p.broker, Warehouse: p.warehouse, Logger: p.Logger}
	for _, each := range p.Providers {
		if ledger := each.Describe().Ledger; ledger != "" {
			options.Ledgers = append(options.Ledgers, ledger)
		}
	}
	if p.books, err = books.Open(ctx, options); err != nil {
		return err
	}
	p.onClose(p.books.Close)
	return nil
}

// tendBooks compares the stores before a listener opens. If they disagree, the process still starts, since it can take webhooks.
func (p *Process) tendBooks(ctx context.Context) error {
	if err := p.books.Tend(ctx); err != nil {
		p.Logger.Error("cannot confirm that NATS and ClickHouse hold the same books", "error", err)
	}
	p.AddTask(p.books.Run)
	return nil
}
