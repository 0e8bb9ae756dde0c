package broker

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// failureGrace is how long the inbox may fail, as it does during an election, before it counts as stopped.
const failureGrace = 3 * time.Second

// ErrCannotStore means that NATS is connected, but has been taking no events.
var ErrCannotStore = errors.New("NATS does not store events")

// inboxHealth remembers whether the last writes failed.
type inboxHealth struct {
	mutex        sync.Mutex
	failingSince time.Time
	source       events.Source
	// probing lets one caller at a time probe the stream.
	probing sync.Mutex
}

func (h *inboxHealth) note(source events.Source, err error) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	switch {
	case err == nil:
		h.failingSince = time.Time{}
	case h.failingSince.IsZero() && !errors.Is(err, ErrTooLarge):
		h.failingSince, h.source = time.Now(), source
	}
}

func (h *inboxHealth) stopped() (_ events.Source, stopped bool) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	return h.source, !h.failingSince.IsZero() && time.Since(h.failingSince) > failureGrace
}

// Ready fails while the inbox does not store events. An ingest that is not ready gets no more
// webhooks which could show that the fault has ended, so Ready then stores an empty batch to find out.
func (i *Inbox) Ready(ctx context.Context) error {
	if err := i.broker.Ready(ctx); err != nil {
		return err
	}
	source, stopped := i.health.stopped()
	if !stopped {
		return nil
	}
	if !i.health.probing.TryLock() {
		return ErrCannotStore
	}
	defer i.health.probing.Unlock()
	ctx, cancel := context.WithTimeout(ctx, inboxTimeout/2)
	defer cancel()
	if i.broker.publish(ctx, source.InboxSubject(), []byte(events.BatchHeader)) != nil {
		return ErrCannotStore
	}
	i.health.note(source, nil)
	return nil
}
