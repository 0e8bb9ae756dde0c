package broker

import (
	"bytes"
	"context"
	"fmt"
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

// Ticket stands for an item on its way to the disk.
type Ticket struct {
	batch *batch
	err   error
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
