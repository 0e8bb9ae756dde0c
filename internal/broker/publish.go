package broker

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	// spareAfter is how long a stream may stay silent before the spare one is tried too.
	spareAfter = 500 * time.Millisecond
	// spareFor is how long the spare stream then comes first.
	spareFor = 3 * time.Second
)

// publish sets no message id: the server would drop a replay for one.
func (w *Writer[T]) publish(next *batch) error {
	payload := next.payload.Bytes()
	if w.options.Pack {
		packed := takeBatchBuffer()
		defer releaseBatchBuffer(packed)
		payload = events.Pack(packed, payload)
	}
	if w.options.Spare != "" {
		return w.publishToEither(next.ctx, payload)
	}
	return w.broker.publish(next.ctx, w.subject, payload)
}

// publish retries through a reconnect or a change of leader, as some providers try only three times.
func (b *Broker) publish(ctx context.Context, subject string, payload []byte) error {
	for ctx.Err() == nil {
		_, err := b.js.Publish(ctx, subject, payload, jetstream.WithRetryAttempts(0))
		if errors.Is(err, nats.ErrReconnectBufExceeded) {
			err = ErrNotConnected
		}
		transient := errors.Is(err, jetstream.ErrNoStreamResponse) || errors.Is(err, ErrNotConnected)
		if !transient || pause.For(ctx, 50*time.Millisecond) != nil {
			return err
		}
	}
	return ctx.Err()
}

// publishToEither sends the batch to the two streams in turn, until one has stored it. Earlier attempts
// keep running, so a slow disk costs only copies, which count once. A refusal by the main stream is final.
func (w *Writer[T]) publishToEither(ctx context.Context, payload []byte) error {
	var attempts sync.WaitGroup
	defer attempts.Wait() // The caller reuses the payload.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	type outcome struct {
		spare bool
		err   error
	}
	decided := make(chan outcome)
	spareFirst := time.Now().UnixNano() < w.spareUntil.Load()
	for turn := 0; ; turn++ {
		spare := spareFirst == (turn%2 == 0)
		attempts.Go(func() {
			subject := w.subject
			if spare {
				subject = w.options.Spare
			}
			if err := w.broker.publish(ctx, subject, payload); err == nil || !spare {
				select {
				case decided <- outcome{spare, err}:
				case <-ctx.Done():
				}
			}
		})
		select {
		case got := <-decided:
			if got.spare && !spareFirst {
				w.spareUntil.Store(time.Now().Add(spareFor).UnixNano())
			}
			return got.err
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(spareAfter):
		}
	}
}
