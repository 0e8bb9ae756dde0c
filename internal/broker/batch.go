package broker

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// batch is the items that share one message.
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

func newBatch(subject string, timeout time.Duration) *batch {
	timed, stopTimer := context.WithTimeout(context.Background(), timeout)
	ctx, cancel := context.WithCancelCause(timed)
	open := &batch{subject: subject, payload: takeBatchBuffer(), opened: time.Now(), ctx: ctx, finish: func(cause error) {
		cancel(cause)
		stopTimer()
	}}
	open.payload.WriteString(events.BatchHeader)
	return open
}

// wait returns nil once the batch is on disk.
func (b *batch) wait(ctx context.Context) error {
	select {
	case <-ctx.Done():
	case <-b.ctx.Done():
	}
	if b.stored.Load() {
		return nil
	}
	return cmp.Or(ctx.Err(), fmt.Errorf("publish to %s: %w", b.subject, context.Cause(b.ctx)))
}

// maxKeptBytes lets go of a buffer that grew for one of the rare huge items.
const maxKeptBytes = 2 << 20

var (
	// Items have their own pool. In a shared one, every buffer would grow to the size of a batch.
	itemBuffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}
	// batchBuffers is no sync.Pool, which would lose some of these few at every collection.
	batchBuffers = make(chan *bytes.Buffer, 6)
)

func takeItemBuffer() *bytes.Buffer { return itemBuffers.Get().(*bytes.Buffer) }

func releaseItemBuffer(buffer *bytes.Buffer) {
	if buffer.Cap() <= maxKeptBytes {
		buffer.Reset()
		itemBuffers.Put(buffer)
	}
}

func takeBatchBuffer() *bytes.Buffer {
	select {
	case buffer := <-batchBuffers:
		return buffer
	default:
		return new(bytes.Buffer)
	}
}

func releaseBatchBuffer(buffer *bytes.Buffer) {
	if buffer.Cap() > maxKeptBytes {
		return
	}
	buffer.Reset()
	select {
	case batchBuffers <- buffer:
	default:
	}
}
