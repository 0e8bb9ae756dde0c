package ledger

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/pause"
)

const (
	bucketName = "REFUNDS"
	// Stream is the stream behind the bucket.
	Stream        = "KV_" + bucketName
	subjectPrefix = "$KV." + bucketName + "."
	// requestTimeout bounds a read or write whose caller has set no earlier deadline.
	requestTimeout = 5 * time.Second
)

var errRaced = errors.New("another writer changed the ledger")

// store is compare-and-set on single keys. Revision zero is a key that does not exist.
type store interface {
	get(ctx context.Context, key string) (value []byte, revision uint64, err error)
	// put returns errRaced if the key is no longer at the revision.
	put(ctx context.Context, key string, value []byte, revision uint64) error
}

type bucket struct {
	values jetstream.KeyValue
	// leader answers reads. KeyValue.Get asks any replica, and one that lags
	// would have a refund refused for an amount that was freed.
	leader nats.JetStreamManager
}

func openBucket(ctx context.Context, connection *broker.Broker) (bucket, error) {
	values, err := connection.Bucket(ctx, bucketName)
	if err != nil {
		return bucket{}, err
	}
	leader, err := connection.JetStream().Conn().JetStream()
	return bucket{values: values, leader: leader}, err
}

func (b bucket) get(ctx context.Context, key string) ([]byte, uint64, error) {
	var message *nats.RawStreamMsg
	err := whileLeaderless(ctx, func(ctx context.Context) (err error) {
		message, err = b.leader.GetLastMsg(Stream, subjectPrefix+key, nats.Context(ctx))
		return err
	})
	if errors.Is(err, nats.ErrMsgNotFound) {
		return nil, 0, nil
	}
	if err != nil {
		return nil, 0, fmt.Errorf("read the ledger: %w", err)
	}
	return message.Data, message.Sequence, nil
}

func (b bucket) put(ctx context.Context, key string, value []byte, revision uint64) error {
	err := whileLeaderless(ctx, func(ctx context.Context) error {
		_, err := b.values.Update(ctx, key, value, revision)
		return err
	})
	if errors.Is(err, jetstream.ErrKeyRevisionMismatch) {
		return errRaced
	}
	if err != nil {
		return fmt.Errorf("write the ledger: %w", err)
	}
	return nil
}

// whileLeaderless retries a request through a reconnect or an election.
func whileLeaderless(ctx context.Context, request func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	for {
		err := request(ctx)
		answer, answered := errors.AsType[*nats.APIError](err)
		transient := errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrNoStreamResponse) ||
			errors.Is(err, nats.ErrReconnectBufExceeded) || (answered && answer.Code == http.StatusServiceUnavailable)
		if !transient || pause.For(ctx, 50*time.Millisecond) != nil {
			return err
		}
	}
}
