package app

import (
	"context"

	"github.com/tallyhook/tallyhook/internal/audit"
)

// startUpkeep adds the console's regular audits, and the expiry of payloads.
func (p *Process) startUpkeep(context.Context) error {
	stores := audit.NewStores(p.warehouse, p.broker, p.books, p.parts.Sources)
	p.trouble.Watch(stores.CheckParts)
	p.AddTask(stores.QuickAudits(p.registry, p.Logger))
	if p.Retention.Raw > 0 {
		p.AddTask(stores.Expiry(p.Retention.Raw, p.Logger))
	}
	return nil
}
