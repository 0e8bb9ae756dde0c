package sink

import (
	"context"
	"log/slog"
	"time"

	"github.com/tallyhook/tallyhook/internal/books"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

const (
	// After a round, the settler rests for restFactor times as long as the round took, so that ingestion keeps the processor.
	restFactor   = 9
	shortestRest = 3 * time.Second
	longestRest  = time.Minute
	// A round logs its progress from this many keys, as after an upgrade.
	manyKeys = 200_000
)

// Settler keeps the settled copies behind the large views close to the facts.
type Settler struct {
	Warehouse *warehouse.Warehouse
	Books     *books.Keeper
	Logger    *slog.Logger
}

// Run works until the context ends. A round that fails costs only speed, so it is logged and tried again.
func (s Settler) Run(ctx context.Context) error {
	for {
		began := time.Now()
		if err := s.round(ctx); err != nil && ctx.Err() == nil {
			s.Logger.Warn("the views are exact, but slow until this works", "error", err)
		}
		if pause.For(ctx, min(max(restFactor*time.Since(began), shortestRest), longestRest)) != nil {
			return nil //nolint:nilerr // The end of the context is no failure.
		}
	}
}

func (s Settler) round(ctx context.Context) error {
	total, _, err := s.Warehouse.Unsettled(ctx)
	if err != nil || total == 0 {
		return err
	}
	var done uint64
	logProgress := func(keys uint64) {
		if done += keys; total >= manyKeys {
			s.Logger.Info("settling the views", "done", done, "of", max(total, done))
		}
	}
	return s.Books.Write(ctx, func(host *warehouse.Warehouse) error { return host.Settle(ctx, logProgress) })
}
