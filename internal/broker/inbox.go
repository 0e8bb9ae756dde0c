package broker

import (
	"context"
	"sync"
	"time"

	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	// inboxTimeout leaves time to answer 503 before a provider stops waiting.
	inboxTimeout    = 2 * time.Second
	inboxBatchBytes = 256 << 10
	inboxGather     = 15 * time.Millisecond
	// envelopeHeadroom is what an envelope, or a dead letter, adds to a body.
	envelopeHeadroom = 64 << 10
)

// Inbox stores new events, each on the subject of its source.
type Inbox struct {
	broker   *Broker
	options  WriterOptions
	useSpare bool
	health   inboxHealth

	mutex   sync.Mutex
	writers map[events.Source]*Writer[events.Envelope]
}

// Inbox returns a writer to the inbox stream. Published may be nil; see WriterOptions.
func (b *Broker) Inbox(published func(items int)) *Inbox {
	options := WriterOptions{Timeout: inboxTimeout, BatchBytes: inboxBatchBytes, Published: published}
	// An embedded NATS shares the cores with the later stages, so fewer fsyncs are worth a
	// short wait. With an external NATS, publishing at once is faster.
	if b.options.InProcess != nil {
		options.Gather = inboxGather
	}
	return &Inbox{broker: b, options: options, writers: map[events.Source]*Writer[events.Envelope]{}}
}

// MaxBodyBytes is the largest body that the broker can carry through every stage.
func (b *Broker) MaxBodyBytes() int { return b.MaxPayload() - envelopeHeadroom }

// Store returns nil once the event is on disk. It waits out its own short
// timeout even if the caller has gone, since the event is on its way by then.
func (i *Inbox) Store(ctx context.Context, envelope *events.Envelope) error {
	err := i.Writer(envelope.Source).Write(context.WithoutCancel(ctx), envelope)
	i.health.note(envelope.Source, err)
	return err
}

// Writer returns the writer of a source, for storing many of its events at once.
func (i *Inbox) Writer(source events.Source) *Writer[events.Envelope] {
	i.mutex.Lock()
	defer i.mutex.Unlock()
	writer, found := i.writers[source]
	if !found {
		options := i.options
		if i.useSpare {
			options.Spare = source.RetrySubject()
		}
		writer = NewWriter[events.Envelope](i.broker, source.InboxSubject(), options)
		i.writers[source] = writer
	}
	return writer
}
