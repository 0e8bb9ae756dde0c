package personal

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/pause"
)

const (
	// Bucket holds the entries of the List, each under its EntryID. It exists from the first erasure on.
	Bucket = "ERASED"
	// FollowInterval is how often every enricher looks for new entries.
	FollowInterval = time.Second
)

// List is the erased people that all roles share. It only grows.
type List struct {
	nats   *broker.Broker
	people atomic.Pointer[People]

	mutex sync.Mutex
	// changedAt is the time of the newest entry that was read.
	changedAt time.Time
}

// NewList returns a list that has nobody until Refresh. Follow keeps it up to date.
func NewList(nats *broker.Broker) *List { return &List{nats: nats} }

// People does no I/O.
func (l *List) People() *People { return l.people.Load() }

// Follow works until the context ends.
func (l *List) Follow(ctx context.Context) {
	for pause.For(ctx, FollowInterval) == nil {
		attempt, cancel := context.WithTimeout(ctx, 5*FollowInterval)
		_ = l.Refresh(attempt) // While NATS is away, nobody can be added either.
		cancel()
	}
}

// Refresh reads the entries if there is a new one.
func (l *List) Refresh(ctx context.Context) error {
	stream, err := l.nats.JetStream().Stream(ctx, broker.BucketStream(Bucket))
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("read the list of erased people: %w", err)
	}
	l.mutex.Lock()
	defer l.mutex.Unlock()
	changedAt := stream.CachedInfo().State.LastTime
	if changedAt.Equal(l.changedAt) {
		return nil
	}
	entries, err := l.Entries(ctx)
	if err != nil {
		return err
	}
	people, err := l.People().With(entries...)
	if err == nil {
		l.people.Store(people)
		l.changedAt = changedAt
	}
	return err
}

// Entries returns what the bucket holds.
func (l *List) Entries(ctx context.Context) (entries [][]byte, _ error) {
	err := l.nats.ScanBucket(ctx, Bucket, ">", func(_ string, value []byte) error {
		entries = append(entries, value)
		return nil
	})
	if err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, fmt.Errorf("read the list of erased people: %w", err)
	}
	return entries, nil
}

// Add stores entries. The enrichers have them after FollowInterval.
func (l *List) Add(ctx context.Context, entries ...[]byte) error {
	if len(entries) == 0 {
		return nil
	}
	bucket, err := l.nats.Bucket(ctx, Bucket)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if _, err := bucket.Put(ctx, EntryID(entry), entry); err != nil {
			return fmt.Errorf("add to the list of erased people: %w", err)
		}
	}
	return l.Refresh(ctx)
}

// EntryID names an entry by its content.
func EntryID(entry []byte) string {
	sum := sha256.Sum256(entry)
	return hex.EncodeToString(sum[:16])
}
