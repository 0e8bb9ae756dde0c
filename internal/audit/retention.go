package audit

import (
	"context"
	"log/slog"
	"time"

	"github.com/tallyhook/tallyhook/internal/books"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/trouble"
)

// Expiry returns the task that deletes raw payloads once they are older than the retention.
func (s Stores) Expiry(retention time.Duration, log *slog.Logger) func(context.Context) error {
	// Each round writes the oldest month anew, so rounds are few.
	interval := min(max(retention/10, time.Second), 6*time.Hour)
	return func(ctx context.Context) error {
		for rest := time.Duration(0); pause.For(ctx, rest) == nil; {
			rest = interval
			err := s.Exclusively(ctx, func(consoleapi.Step) {}, func(ctx context.Context) error { return s.expire(ctx, time.Now().Add(-retention), log) })
			if err != nil && ctx.Err() == nil {
				log.Warn("cannot expire raw payloads; it will be tried again", "error", err)
				rest = min(interval, retryInterval)
			}
		}
		return nil
	}
}

// expire waits while the books are in doubt, because a repair needs the payloads.
func (s Stores) expire(ctx context.Context, before time.Time, log *slog.Logger) error {
	identity, err := s.Books.Compare(ctx)
	if err != nil || identity.Verdict == books.New {
		return err
	}
	audited, err := trouble.Recorded(ctx, s.Broker, auditCheck)
	if err != nil {
		return err
	}
	if identity.Verdict != books.Match || audited.Result == consoleapi.CheckFailed || s.CheckParts(ctx)[0].Result == consoleapi.CheckFailed {
		log.Warn("raw payloads are not expired while the books are not whole; run `tallyhook audit`")
		return nil
	}
	count, err := s.Warehouse.ExpirePayloads(ctx, before)
	if count > 0 {
		log.Info("expired raw payloads", "count", count, "arrived_before", before.UTC().Format(time.RFC3339))
	}
	return err
}
