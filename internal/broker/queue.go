package broker

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	// AckWait is how long the messages of a replica that died wait for another.
	AckWait = 10 * time.Second
	// A pull that a failed server took with it is noticed when it expires.
	pullExpiry  = 2 * time.Second
	maxPullSize = 32
)

// QueueOptions name a durable consumer that all replicas of a role share.
type QueueOptions struct {
	Stream, Consumer, Subject string
	// WindowBytes is about how much this replica holds at a time.
	WindowBytes int
}

// Queue hands out a consumer's messages without waiting for earlier ones to be
// settled. It prefetches nothing, and keeps what it handed out from timing out.
type Queue struct {
	broker   *Broker
	options  QueueOptions
	consumer jetstream.Consumer
	freed    chan struct{}

	mutex     sync.Mutex
	held      map[*Message]struct{}
	heldBytes int
}

// Message is a batch that must be settled by Ack or Return.
type Message struct {
	queue    *Queue
	delivery jetstream.Msg
}

// Queue creates the consumer or brings it up to date.
func (b *Broker) Queue(ctx context.Context, options QueueOptions) (*Queue, error) {
	queue := &Queue{broker: b, options: options, freed: make(chan struct{}, 1), held: map[*Message]struct{}{}}
	if err := b.Retry(ctx, queue.ensureConsumer); err != nil {
		return nil, fmt.Errorf("set up the consumer %s of %s: %w", options.Consumer, options.Stream, err)
	}
	return queue, nil
}

func (q *Queue) ensureConsumer(ctx context.Context) error {
	consumer, err := q.broker.js.CreateOrUpdateConsumer(ctx, q.options.Stream, jetstream.ConsumerConfig{
		Durable:       q.options.Consumer,
		FilterSubject: q.options.Subject,
		DeliverPolicy: jetstream.DeliverAllPolicy,
		AckPolicy:     jetstream.AckExplicitPolicy,
		AckWait:       AckWait,
		// With a limit, an outage would use up a message's deliveries and strand it.
		MaxDeliver: -1,
		// With a limit, messages that wait for a retry would stall the rest. The window bounds memory.
		MaxAckPending: -1,
	})
	if err == nil {
		q.consumer = consumer
	}
	return err
}

// Pull calls receive with each message until the context ends.
func (q *Queue) Pull(ctx context.Context, receive func(*Message)) {
	var keeper sync.WaitGroup
	defer keeper.Wait()
	keeper.Go(func() { q.keepAlive(ctx) })

	typicalBytes := q.options.WindowBytes
	for failures := 0; ; {
		room, err := q.waitForRoom(ctx)
		if err != nil {
			return
		}
		// A pull cannot be limited in bytes without starving a message that is larger.
		err = q.pullOnce(ctx, min(max(room/typicalBytes, 1), maxPullSize), func(message *Message) {
			typicalBytes = max(len(message.Data()), typicalBytes*3/4, 1)
			receive(message)
		})
		if err == nil || ctx.Err() != nil {
			failures = 0
			continue
		}
		// A lost connection is logged once, not by every queue.
		if failures++; failures == 3 && q.broker.conn.IsConnected() {
			q.broker.options.Logger.Warn("cannot pull from NATS; still trying", "consumer", q.options.Consumer, "error", err)
		}
		if pause.For(ctx, pause.BackOff(failures, 100*time.Millisecond, time.Second)) == nil && failures >= 3 {
			q.restoreConsumer(ctx)
		}
	}
}

// restoreConsumer heals a consumer that was deleted. The next pull shows whether it did.
func (q *Queue) restoreConsumer(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	_ = q.ensureConsumer(ctx)
}

func (q *Queue) pullOnce(ctx context.Context, count int, receive func(*Message)) error {
	// The server ends the pull a little before this deadline, so no message is in flight at it.
	ctx, cancel := context.WithTimeout(ctx, pullExpiry)
	defer cancel()
	pull, err := q.consumer.Fetch(count, jetstream.FetchContext(ctx))
	if err != nil {
		return err
	}
	for delivery := range pull.Messages() {
		message := &Message{queue: q, delivery: delivery}
		q.mutex.Lock()
		q.held[message] = struct{}{}
		q.heldBytes += len(message.Data())
		q.mutex.Unlock()
		receive(message)
	}
	return pull.Error()
}

func (q *Queue) waitForRoom(ctx context.Context) (int, error) {
	for ctx.Err() == nil {
		q.mutex.Lock()
		room := q.options.WindowBytes - q.heldBytes
		q.mutex.Unlock()
		if room > 0 {
			return room, nil
		}
		select {
		case <-q.freed:
		case <-ctx.Done():
		}
	}
	return 0, ctx.Err()
}

func (q *Queue) keepAlive(ctx context.Context) {
	for pause.For(ctx, AckWait/4) == nil {
		// The lock is kept so that this cannot follow, and so undo, a delayed Return.
		q.mutex.Lock()
		for message := range q.held {
			_ = message.delivery.InProgress() // At worst the message is worked on twice.
		}
		q.mutex.Unlock()
	}
}

// Data is the batch.
func (m *Message) Data() []byte { return m.delivery.Data() }

// Sequence is the message's place in its stream. For an entry of a bucket, that is its revision.
func (m *Message) Sequence() (uint64, error) {
	metadata, err := m.delivery.Metadata()
	if err != nil {
		return 0, fmt.Errorf("read a message's sequence: %w", err)
	}
	return metadata.Sequence.Stream, nil
}

// Ack removes the message for good. Call it only once the next stage has the data.
func (m *Message) Ack() {
	m.release()
	_ = m.delivery.Ack() // If this is lost, the message comes again and changes nothing.
}

// Return has the message delivered again after the delay, to any replica.
func (m *Message) Return(delay time.Duration) {
	m.release()
	_ = m.delivery.NakWithDelay(delay) // If this is lost, the message comes again after AckWait.
}

func (m *Message) release() {
	q := m.queue
	q.mutex.Lock()
	if _, held := q.held[m]; held {
		delete(q.held, m)
		q.heldBytes -= len(m.Data())
	}
	q.mutex.Unlock()
	select {
	case q.freed <- struct{}{}:
	default:
	}
}

// NewerFormatDelay is how long a batch from a newer release is left to replicas that are already upgraded.
const NewerFormatDelay = 30 * time.Second

// UnreadableSource is the source of dead letters that hold a damaged or foreign broker message.
const UnreadableSource events.Source = "broker"

// Unreadable makes a dead letter of a message that is no batch, so that it is neither lost nor in the way.
func Unreadable(data []byte, cause error) events.Record {
	now := events.At(time.Now())
	return events.Record{
		Delivery: events.Delivery{Source: UnreadableSource, EventKey: events.BodyKey(data), ReceivedAt: now, UpdatedAt: now},
		Payload:  &events.Payload{Body: data},
	}.DeadLetter("a broker message cannot be read: " + cause.Error())
}
