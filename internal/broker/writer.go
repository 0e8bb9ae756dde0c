package broker

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// ErrTooLarge means that one item is over the server's max_payload.
var ErrTooLarge = errors.New("it is larger than max_payload of the NATS server")

// minGatherSize is the number of concurrent callers from which WriterOptions.Gather applies.
const minGatherSize = 32

// WriterOptions tune a Writer.
type WriterOptions struct {
	// Timeout bounds a Write.
	Timeout time.Duration
	// BatchBytes is the size at which a batch takes no more items.
	BatchBytes int
	// Linger is the longest wait for more items. It is zero where a provider is waiting for the answer.
	Linger time.Duration
	// Gather is the longest wait, under heavy load, for a batch to grow as large as the last one.
	// Without it, the first few callers to come back would take a message and an fsync of their own.
	Gather time.Duration
	// Pack compresses each batch, which pays where they are large and nobody waits for them.
	Pack bool
	// Spare, if set, is a subject of another stream, which takes a batch while the main one is silent.
	Spare string
	// Published, if set, is told the number of items in each stored batch.
	Published func(items int)
}

// Writer stores items on one subject by group commit: what arrives during one
// publish goes into the next, so many items share one fsync.
type Writer[T events.Item] struct {
	broker  *Broker
	subject string
	options WriterOptions
	// spareUntil is the time, in Unix nanoseconds, until which the spare subject is tried first.
	spareUntil atomic.Int64

	mutex      sync.Mutex
	waiting    []*batch
	publishing bool
	// batchSize is the number of items that the next batch waits for until gatherEnds, or zero.
	batchSize  int
	gatherEnds time.Time
	// filled wakes a publisher that waits for more items.
	filled chan struct{}
}

// NewWriter returns a writer for the subject. It needs no closing.
func NewWriter[T events.Item](broker *Broker, subject string, options WriterOptions) *Writer[T] {
	options.BatchBytes = min(options.BatchBytes, broker.MaxPayload())
	return &Writer[T]{broker: broker, subject: subject, options: options, filled: make(chan struct{}, 1)}
}

// Write returns nil once the items are on disk. After an error they may be
// stored all the same, which is harmless: copies of an event count once.
func (w *Writer[T]) Write(ctx context.Context, items ...*T) (err error) {
	batches := make([]*batch, len(items))
	for i, item := range items {
		if batches[i], err = w.add(item); err != nil {
			return err
		}
	}
	for _, batch := range batches {
		if err := batch.wait(ctx); err != nil {
			return err
		}
	}
	return nil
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

// takes reports whether the batch has room. An old batch takes no more, so that each item gets most of the timeout.
func (w *Writer[T]) takes(open *batch, size int) bool {
	return open.payload.Len()+size <= w.options.BatchBytes && time.Since(open.opened) < w.options.Timeout/4
}

func (w *Writer[T]) oldestIsFull() bool {
	return len(w.waiting) > 1 || (w.batchSize > 0 && w.waiting[0].items >= w.batchSize)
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
			w.setBatchSize(next)
		}
		// The next batch is then on its way to the disk while these callers answer theirs.
		go next.finish(err)
	}
}

// setBatchSize counts the callers. It must run before those of the published batch return, or it would count some twice.
func (w *Writer[T]) setBatchSize(published *batch) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	callers := published.items
	for _, open := range w.waiting {
		callers += open.items
	}
	w.batchSize, w.gatherEnds = 0, time.Time{}
	if callers >= minGatherSize {
		w.batchSize, w.gatherEnds = callers, time.Now().Add(w.options.Gather)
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
