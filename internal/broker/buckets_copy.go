package broker

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go/jetstream"
)

// LastingBuckets names the buckets whose entries do not expire, in order.
func (b *Broker) LastingBuckets(ctx context.Context) (names []string, _ error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	buckets := b.js.KeyValueStores(ctx)
	for status := range buckets.Status() {
		if status.TTL() == 0 {
			names = append(names, status.Bucket())
		}
	}
	if err := buckets.Error(); err != nil {
		return nil, fmt.Errorf("list the buckets in NATS: %w", err)
	}
	slices.Sort(names)
	return names, nil
}

// Entry is a key of a bucket with its value, or a subject with a message.
type Entry struct {
	_     struct{} `cbor:",toarray"`
	Key   string
	Value []byte
}

// errCodeWrongLastSequenceConstant is what a cluster answers while another write of the key is under way.
const errCodeWrongLastSequenceConstant jetstream.ErrorCode = 10164

// CreateKeys stores the entries in their order, but leaves a key that exists as it is.
func (b *Broker) CreateKeys(ctx context.Context, bucket string, entries []Entry) error {
	const window = 64
	if _, err := b.Bucket(ctx, bucket); err != nil {
		return err
	}
	for entries := range slices.Chunk(entries, window) {
		if err := b.Retry(ctx, func(ctx context.Context) error { return b.createKeys(ctx, bucket, entries) }); err != nil {
			return fmt.Errorf("write the bucket %s: %w", bucket, err)
		}
	}
	return nil
}

func (b *Broker) createKeys(ctx context.Context, bucket string, entries []Entry) error {
	acks := make([]jetstream.PubAckFuture, len(entries))
	for i, entry := range entries {
		var err error
		if acks[i], err = b.js.PublishAsync(bucketSubject(bucket, entry.Key), entry.Value, jetstream.WithExpectLastSequencePerSubject(0)); err != nil {
			return err
		}
	}
	for _, ack := range acks {
		select {
		case <-ack.Ok():
		case err := <-ack.Err():
			refusal, refused := errors.AsType[*jetstream.APIError](err)
			if !refused || (refusal.ErrorCode != jetstream.JSErrCodeStreamWrongLastSequence && refusal.ErrorCode != errCodeWrongLastSequenceConstant) {
				return err
			}
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// Requeue publishes messages that were read from a stream to that stream again. It waits a while for room.
func (b *Broker) Requeue(ctx context.Context, stream string, messages []Entry) error {
	for _, message := range messages {
		if len(message.Value) > b.MaxPayload() {
			return fmt.Errorf("queue a batch of %d bytes in %s: %w", len(message.Value), stream, ErrTooLarge)
		}
		err := b.Retry(ctx, func(ctx context.Context) error {
			_, err := b.js.Publish(ctx, message.Key, message.Value, jetstream.WithExpectStream(stream))
			return err
		})
		if err != nil {
			return fmt.Errorf("queue a batch in %s: %w", stream, err)
		}
	}
	return nil
}
