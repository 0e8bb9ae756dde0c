package books

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/broker"
)

// Kind says whose traffic the books hold. It is empty until a role with a provider's secret has started.
type Kind string

// The kinds. Simulated is also the word that every demo secret contains.
const (
	Simulated Kind = "simulated"
	Real      Kind = "real"
)

const kindKey = "kind"

// ReadKind returns the kind in force.
func ReadKind(ctx context.Context, nats *broker.Broker) (kind Kind, _ error) {
	err := nats.Retry(ctx, func(ctx context.Context) error {
		value, _, err := nats.LeaderValue(ctx, Bucket, kindKey)
		kind = Kind(value)
		return err
	})
	return kind, err
}

// RecordKind stores the kind unless one is stored, and returns the one in force.
func RecordKind(ctx context.Context, nats *broker.Broker, kind Kind) (Kind, error) {
	bucket, err := nats.Bucket(ctx, Bucket)
	if err != nil {
		return "", err
	}
	// Retry, because Create fails if another role was first, and both calls fail until a new bucket has a leader.
	err = nats.Retry(ctx, func(ctx context.Context) error {
		entry, err := bucket.Get(ctx, kindKey)
		if errors.Is(err, jetstream.ErrKeyNotFound) {
			_, err = bucket.Create(ctx, kindKey, []byte(kind))
		} else if err == nil {
			kind = Kind(entry.Value())
		}
		return err
	})
	return kind, err
}
