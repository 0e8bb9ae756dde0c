package broker

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// ErrTooLarge means that one item is over the server's max_payload.
var ErrTooLarge = errors.New("it is larger than max_payload of the NATS server")

// minCrowd is the number of callers at once from which a publish is crowded.
const minCrowd = 32

// WriterOptions tune a Writer.
type WriterOptions struct {
	// Timeout bounds a Write.
	Timeout time.Duration
	// BatchBytes is the size at which a batch takes no more items.
	BatchBytes int
	// Linger is how long a batch that is not full waits for company. Where
	// a caller is waiting for the answer, it is zero.
	Linger time.Duration
	// Gather is how long after a crowded publish the next one waits for as many callers.
	// Without it, the first few to come back take a message and an fsync of their own.
	Gather time.Duration
	// Pack compresses each batch, which pays where they are large and nobody waits for them.
	Pack bool
	// Published, if set, is told the number of items in each stored batch.
	Published func(items int)
}

// Writer stores items on one subject by group commit: what arrives during one
// publish goes into the next, so many items share one fsync.
type Writer[T events.Item] struct {
	broker  *Broker
	subject string
	options WriterOptions

	mutex      sync.Mutex
	waiting    []*batch
	publishing bool
	// crowd is the callers that the next batch waits for until gatherEnds, or zero.
	crowd      int
	gatherEnds time.Time
	// filled wakes a publisher that waits for company.
	filled chan struct{}
}

// NewWriter returns a writer for the subject. It needs no closing.
func NewWriter[T events.Item](broker *Broker, subject string, options WriterOptions) *Writer[T] {
	options.BatchBytes = min(options.BatchBytes, broker.MaxPayload())
	return &Writer[T]{broker: broker, subject: subject, options: options, filled: make(chan struct{}, 1)}
}

// Write returns nil once the items are on disk. After an error they may be
// stored all the same, which is harmless: copies of an event count once.
func (w *Writer[T]) Write(ctx context.Context, items ...*T) error {
	tickets := make([]Ticket, 0, 1)
	for _, item := range items {
		tickets = append(tickets, w.Add(item))
	}
	for _, ticket := range tickets {
		if err := ticket.Wait(ctx); err != nil {
			return err
		}
	}
	return nil
}

// Add is the first half of Write: it takes the item without waiting.
func (w *Writer[T]) Add(item *T) Ticket {
	open, err := w.add(item)
	return Ticket{batch: open, err: err}
}

func (w *Writer[T]) add(item *T) (*batch, error) {
	encoded := takeItemBuffer()
	defer releaseItemBuffer(encoded)
	if err := events.Encode(encoded, item); err != nil {
		return nil, fmt.Errorf("encode: %w", err)
	}
	if size := len(events.BatchHeader) + encoded.Len(); size > w.options.BatchBytes && size > w.broker.MaxPayload() {
		return nil, ErrTooLarge
	}

	w.mutex.Lock()
	defer w.mutex.Unlock()
	last := len(w.waiting) - 1
	if last < 0 || !w.takes(w.waiting[last], encoded.Len()) {
		w.waiting = append(w.waiting, newBatch(w.subject, w.options.Timeout))
		last++
	}
	open := w.waiting[last]
	open.payload.Write(encoded.Bytes())
	open.items++
	if !w.publishing {
		w.publishing = true
		go w.publishWaiting()
	} else if w.oldestIsFull() {
		select {
		case w.filled <- struct{}{}:
		default:
		}
	}
	return open, nil
}

// takes also closes an aged batch, so that a newcomer has most of the timeout before it.
func (w *Writer[T]) takes(open *batch, size int) bool {
	return open.payload.Len()+size <= w.options.BatchBytes && time.Since(open.opened) < w.options.Timeout/4
}

func (w *Writer[T]) oldestIsFull() bool {
	return len(w.waiting) > 1 || (w.crowd > 0 && w.waiting[0].items >= w.crowd)
}

func (w *Writer[T]) publishWaiting() {
	// Callers that are about to add get to do so, instead of waiting out a batch of one.
	runtime.Gosched()
	for next := w.next(); next != nil; next = w.next() {
		err := w.publish(next)
		if err == nil {
			next.stored.Store(true)
			if w.options.Published != nil {
				w.options.Published(next.items)
			}
		}
		releaseBatchBuffer(next.payload)
		if w.options.Gather > 0 {
			w.countCrowd(next)
		}
		// The next batch is then on its way to the disk while these callers answer theirs.
		go next.finish(err)
	}
}

// countCrowd must come before the callers of the batch are let go, or it would count some twice.
func (w *Writer[T]) countCrowd(published *batch) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	crowd := published.items
	for _, open := range w.waiting {
		crowd += open.items
	}
	w.crowd, w.gatherEnds = 0, time.Time{}
	if crowd >= minCrowd {
		w.crowd, w.gatherEnds = crowd, time.Now().Add(w.options.Gather)
	}
}

// next takes the oldest batch, or ends the publishing if there is none.
func (w *Writer[T]) next() *batch {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if len(w.waiting) == 0 {
		w.publishing = false
		return nil
	}
	oldest := w.waiting[0]
	for !w.oldestIsFull() {
		wait := max(w.options.Linger-time.Since(oldest.opened), time.Until(w.gatherEnds))
		if wait <= 0 {
			break
		}
		w.mutex.Unlock()
		select {
		case <-w.filled:
		case <-time.After(wait):
		}
		w.mutex.Lock()
	}
	w.waiting[0] = nil
	w.waiting = w.waiting[1:]
	return oldest
}

// publish rides out a reconnect or a change of leader, as some providers try
// only three times. It sets no message id: the server would drop a replay for one.
func (w *Writer[T]) publish(next *batch) error {
	payload := next.payload.Bytes()
	if w.options.Pack {
		packed := takeBatchBuffer()
		defer releaseBatchBuffer(packed)
		payload = events.Pack(packed, payload)
	}
	for next.ctx.Err() == nil {
		_, err := w.broker.js.Publish(next.ctx, w.subject, payload, jetstream.WithRetryAttempts(0))
		if errors.Is(err, nats.ErrReconnectBufExceeded) {
			err = ErrNotConnected
		}
		passing := errors.Is(err, jetstream.ErrNoStreamResponse) || errors.Is(err, ErrNotConnected)
		if !passing || pause.For(next.ctx, 50*time.Millisecond) != nil {
			return err
		}
	}
	return next.ctx.Err()
}
