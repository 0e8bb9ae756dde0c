package books

import (
	"cmp"
	"context"

	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// Accept declares that the two stores belong together as they are now, whatever either has lost.
// With an empty id, the books keep the one that ClickHouse has, or else the one that NATS has.
func (k *Keeper) Accept(ctx context.Context, id string) error { return k.join(ctx, id, "") }

// BeginRestore gives both stores the id of an archive. The verdict is then Restoring until Accept.
func (k *Keeper) BeginRestore(ctx context.Context, id string) error {
	return k.join(ctx, id, Restoring)
}

// join writes a checkpoint above any that either store knows. If it is interrupted, the ledgers stay suspect until it is repeated.
func (k *Keeper) join(ctx context.Context, id string, doubt Verdict) error {
	finding, err := choose(k.compareAll(ctx, 0))
	if err != nil {
		return err
	}
	if finding.checkpoint.Number == 0 {
		if _, err := finding.host.Migrate(ctx); err != nil {
			return err
		}
	}
	id = cmp.Or(id, finding.checkpoint.BooksID, finding.ID)
	// The doubt keeps the sinks from beginning a higher checkpoint under the old id.
	begun, err := k.update(ctx, func(stored *identity) error {
		stored.Begun, stored.Doubt = max(stored.Begun, finding.checkpoint.Number)+1, Restoring
		return nil
	})
	if err != nil {
		return err
	}
	if err := finding.host.WriteCheckpoint(ctx, warehouse.Checkpoint{Number: begun.Begun, BooksID: id, Ledgers: finding.ledgers}); err != nil {
		return err
	}
	_, err = k.update(ctx, func(stored *identity) error {
		stored.ID, stored.Done, stored.Doubt = id, max(stored.Done, begun.Begun), doubt
		return nil
	})
	return err
}
