// Package schedule gives recurring work one round in each interval, on whichever replica claims it.
package schedule

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/pause"
)

const (
	// defaultLease is how long the round of a replica that died keeps the others waiting.
	defaultLease = 30 * time.Second
	// longestWait is how often, at least, a waiting replica looks at the schedule.
	longestWait = 10 * time.Second
)

// Schedule is one entry of a bucket, which all replicas change by compare-and-set.
type Schedule struct {
	Bucket   jetstream.KeyValue
	Key      string
	Interval time.Duration
	// AtStart also runs a round when a replica starts, so that changed settings show at once.
	// Without it, the first round ever is an interval after the first start.
	AtStart bool
	// Observe, if set, is told after each look at the schedule when a round last succeeded, or why the look failed.
	Observe func(lastSuccess time.Time, err error)

	otherLease time.Duration
}

// ParseInterval reads a setting for Schedule.Interval.
func ParseInterval(text string) (time.Duration, error) {
	interval, err := time.ParseDuration(text)
	if err != nil || interval < 100*time.Millisecond || interval > 12*time.Hour {
		return 0, errors.New("is not a duration from 100ms to 12h, such as 90s or 15m")
	}
	return interval, nil
}

// Round is the work. Its context ends if another replica may have taken over.
type Round func(ctx context.Context, number uint64) (succeeded bool)

// Run takes turns with the other replicas until the context ends.
func (s Schedule) Run(ctx context.Context, round Round) {
	for wait := time.Duration(0); pause.For(ctx, wait) == nil; {
		wait = min(s.step(ctx, round), s.Interval, longestWait)
	}
}

// step runs a round if one is due and this replica wins it, and returns how long to wait.
func (s *Schedule) step(ctx context.Context, round Round) time.Duration {
	turn, err := s.read(ctx)
	if s.Observe != nil {
		s.Observe(turn.LastSuccess, err)
	}
	if err != nil {
		return time.Second // The broker is away, which its connection reports.
	}
	if wait := turn.dueIn(); wait > 0 {
		return wait
	}
	if s.AtStart = false; turn.take(ctx, round) != nil {
		return time.Second // Another replica was quicker.
	}
	return 0
}

func (s Schedule) lease() time.Duration { return cmp.Or(s.otherLease, defaultLease) }

// state is the stored form of a schedule.
type state struct {
	Round uint64 `json:"round"`
	// Began and LastSuccess start out as the time of the first start.
	Began       time.Time `json:"began"`
	LastSuccess time.Time `json:"last_success"`
	// LeasedUntil is set, and moved on, while a round is under way.
	LeasedUntil time.Time `json:"leased_until,omitzero"`
}

// turn is a schedule as one replica read it.
type turn struct {
	Schedule
	state
	revision uint64
}

func (s Schedule) read(ctx context.Context) (*turn, error) {
	now := time.Now()
	t := &turn{Schedule: s}
	entry, err := s.Bucket.Get(ctx, s.Key)
	switch {
	case errors.Is(err, jetstream.ErrKeyNotFound):
	case err != nil:
		return t, err
	default:
		t.revision = entry.Revision()
		// An entry that is damaged, or from a clock that ran far ahead, would stop the work. It is replaced.
		if json.Unmarshal(entry.Value(), &t.state) == nil && t.Began.Before(now.Add(time.Hour)) {
			return t, nil
		}
	}
	t.state = state{Round: t.Round, Began: now, LastSuccess: now}
	return t, t.save(ctx)
}

// dueIn counts from the last round alone, so missed rounds are not made up for.
func (t *turn) dueIn() time.Duration {
	if t.AtStart {
		return time.Until(t.LeasedUntil)
	}
	return max(time.Until(t.Began.Add(t.Interval)), time.Until(t.LeasedUntil))
}

// take claims the round and runs it.
func (t *turn) take(ctx context.Context, round Round) error {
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
	for pause.For(roundCtx, t.lease()/3) == nil {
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
	t.LeasedUntil = time.Now().Add(t.lease())
	return t.save(ctx)
}

// save fails if another replica has written since this one last read or wrote.
func (t *turn) save(ctx context.Context) error {
	value, err := json.Marshal(t.state)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, t.lease()/6)
	defer cancel()
	var revision uint64
	if t.revision == 0 {
		revision, err = t.Bucket.Create(ctx, t.Key, value)
	} else {
		revision, err = t.Bucket.Update(ctx, t.Key, value, t.revision)
	}
	if err == nil {
		t.revision = revision
	}
	return err
}
