package enricher

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/pause"
)

// roundLease is how long the round of a replica that died keeps the others waiting.
const roundLease = 30 * time.Second

// schedule is one entry that all replicas change by compare-and-set.
type schedule struct {
	bucket          jetstream.KeyValue
	key             string
	interval, lease time.Duration
}

// scheduleState is the stored form of a schedule.
type scheduleState struct {
	Round uint64 `json:"round"`
	// Began and LastSuccess start out as the time when polling first ran.
	Began       time.Time `json:"began"`
	LastSuccess time.Time `json:"last_success"`
	// LeasedUntil is set, and moved on, while a round is under way.
	LeasedUntil time.Time `json:"leased_until,omitzero"`
}

// turn is a schedule as one replica read it.
type turn struct {
	schedule
	scheduleState
	revision uint64
}

func (s schedule) read(ctx context.Context) (*turn, error) {
	now := time.Now()
	t := &turn{schedule: s}
	entry, err := s.bucket.Get(ctx, s.key)
	switch {
	case errors.Is(err, jetstream.ErrKeyNotFound):
	case err != nil:
		return nil, err
	default:
		t.revision = entry.Revision()
		// An entry that is damaged, or from a clock that ran far ahead, would stop polling. It is replaced.
		if json.Unmarshal(entry.Value(), &t.scheduleState) == nil && t.Began.Before(now.Add(time.Hour)) {
			return t, nil
		}
	}
	t.scheduleState = scheduleState{Round: t.Round, Began: now, LastSuccess: now}
	return t, t.save(ctx)
}

// dueIn counts from the last round alone, so missed rounds are not made up for.
func (t *turn) dueIn() time.Duration {
	return max(time.Until(t.Began.Add(t.interval)), time.Until(t.LeasedUntil))
}

// take claims the round and runs it. The round's context ends if the lease cannot be kept.
func (t *turn) take(ctx context.Context, round func(ctx context.Context, number uint64) (succeeded bool)) error {
	t.Round, t.Began = t.Round+1, time.Now()
	if err := t.renew(ctx); err != nil {
		return err
	}
	roundCtx, endRound := context.WithCancel(ctx)
	number, succeeded := t.Round, make(chan bool, 1)
	go func() {
		defer endRound()
		succeeded <- round(roundCtx, number)
	}()
	// Writes outlive a shutdown, so that the next process need not wait for the lease.
	ctx = context.WithoutCancel(ctx)
	for pause.For(roundCtx, t.lease/3) == nil {
		if t.renew(ctx) != nil {
			endRound()
		}
	}
	if <-succeeded {
		t.LastSuccess = time.Now()
	}
	t.LeasedUntil = time.Time{}
	return t.save(ctx)
}

func (t *turn) renew(ctx context.Context) error {
	t.LeasedUntil = time.Now().Add(t.lease)
	return t.save(ctx)
}

// save fails if another replica has written since this one last read or wrote.
func (t *turn) save(ctx context.Context) error {
	value, err := json.Marshal(t.scheduleState)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, t.lease/6)
	defer cancel()
	var revision uint64
	if t.revision == 0 {
		revision, err = t.bucket.Create(ctx, t.key, value)
	} else {
		revision, err = t.bucket.Update(ctx, t.key, value, t.revision)
	}
	if err == nil {
		t.revision = revision
	}
	return err
}
