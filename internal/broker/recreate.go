package broker

import (
	"context"
	"errors"
	"maps"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/pause"
)

// recreateMissing runs after a reconnect. A server that came back without its volume then takes
// webhooks again with no restart of ours. The package books notices that its content is gone.
func (b *Broker) recreateMissing() {
	b.mutex.Lock()
	buckets := maps.Clone(b.buckets)
	b.mutex.Unlock()
	err := pause.UntilStarted(b.open, func() error {
		ctx, cancel := context.WithTimeout(b.open, requestTimeout)
		defer cancel()
		for _, name := range streamNames {
			_, err := b.js.Stream(ctx, name)
			if errors.Is(err, jetstream.ErrStreamNotFound) {
				b.options.Logger.Error("NATS has lost a stream; creating an empty one", "stream", name)
				err = b.ensureStreams(ctx)
			}
			if err != nil {
				return err
			}
		}
		for name, lifetime := range buckets {
			if _, err := b.openBucket(ctx, name, lifetime); err != nil {
				return err
			}
		}
		return nil
	}, func(error) {})
	if err != nil && b.open.Err() == nil {
		b.options.Logger.Warn("cannot tell whether NATS still has every stream", "error", err)
	}
}
