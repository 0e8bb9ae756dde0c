package broker

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// ErrTooLarge means that one item is over the server's max_payload.
var ErrTooLarge = errors.New("it is larger than max_payload of the NATS server")

// WriterOptions tune a Writer.
type WriterOptions struct {
	// Timeout bounds a Write.
	Timeout time.Duration
	// BatchBytes is the size at which a batch takes no more items.
	BatchBytes int
	// Linger is how long a batch that is not full waits for company. Where
	// a caller is waiting for the answer, it is zero.
	Linger time.Duration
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
}

type batch struct {
	subject string
	payload *bytes.Buffer
	items   int
	opened  time.Time
	// ctx ends when the batch is stored or has failed, and its cause says why.
	ctx    context.Context
	finish context.CancelCauseFunc
	stored atomic.Bool
}

var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// release keeps a buffer for reuse, unless it grew for one of the rare huge items.
func release(buffer *bytes.Buffer) {
	if buffer.Cap() <= 2<<20 {
		buffer.Reset()
		buffers.Put(buffer)
	}
}

// NewWriter returns a writer for the subject. It needs no closing.
func NewWriter[T events.Item](broker *Broker, subject string, options WriterOptions) *Writer[T] {
	options.BatchBytes = min(options.BatchBytes, broker.MaxPayload())
	return &Writer[T]{broker: broker, subject: subject, options: options}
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

// Ticket stands for an item on its way to the disk.
type Ticket struct {
	batch *batch
	err   error
}

// Add is the first half of Write: it takes the item without waiting.
func (w *Writer[T]) Add(item *T) Ticket {
	open, err := w.add(item)
	return Ticket{batch: open, err: err}
}

// Wait returns nil once the item is on disk.
func (t Ticket) Wait(ctx context.Context) error {
	if t.err != nil {
		return t.err
	}
	if ctx.Done() == nil {
		<-t.batch.ctx.Done()
	} else if !t.batch.stored.Load() {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-t.batch.ctx.Done():
		}
	}
	if t.batch.stored.Load() {
		return nil
	}
	return fmt.Errorf("publish to %s: %w", t.batch.subject, context.Cause(t.batch.ctx))
}

func (w *Writer[T]) add(item *T) (*batch, error) {
	encoded := buffers.Get().(*bytes.Buffer)
	defer release(encoded)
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
		w.waiting = append(w.waiting, w.newBatch())
		last++
	}
	open := w.waiting[last]
	open.payload.Write(encoded.Bytes())
	open.items++
	if !w.publishing {
		w.publishing = true
		go w.publishWaiting()
	}
	return open, nil
}

// takes also closes an aged batch, so that a newcomer has most of the timeout before it.
func (w *Writer[T]) takes(open *batch, size int) bool {
	return open.payload.Len()+size <= w.options.BatchBytes && time.Since(open.opened) < w.options.Timeout/4
}

func (w *Writer[T]) newBatch() *batch {
	timed, stopTimer := context.WithTimeout(context.Background(), w.options.Timeout)
	ctx, cancel := context.WithCancelCause(timed)
	open := &batch{subject: w.subject, payload: buffers.Get().(*bytes.Buffer), opened: time.Now(), ctx: ctx, finish: func(cause error) {
		cancel(cause)
		stopTimer()
	}}
	open.payload.WriteString(events.BatchHeader)
	return open
}

func (w *Writer[T]) publishWaiting() {
	for next := w.next(); next != nil; next = w.next() {
		err := w.publish(next)
		if err == nil {
			next.stored.Store(true)
			if w.options.Published != nil {
				w.options.Published(next.items)
			}
		}
		next.finish(err)
		release(next.payload)
	}
}

// next takes the oldest batch, or ends the publishing if there is none.
func (w *Writer[T]) next() *batch {
	// Callers that are about to add get to do so, instead of waiting out a batch of one.
	runtime.Gosched()
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if len(w.waiting) == 0 {
		w.publishing = false
		return nil
	}
	oldest := w.waiting[0]
	if wait := w.options.Linger - time.Since(oldest.opened); wait > 0 && len(w.waiting) == 1 {
		w.mutex.Unlock()
		time.Sleep(wait)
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
		packed := buffers.Get().(*bytes.Buffer)
		defer release(packed)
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
