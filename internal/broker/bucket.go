package broker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// bucketShare gives a bucket this fraction of a stream's size, on an account where everything must have a size.
const bucketShare = 8

// Bucket opens a key-value bucket on disk, creating it if need be. Entries never expire.
func (b *Broker) Bucket(ctx context.Context, name string) (jetstream.KeyValue, error) {
	return b.ExpiringBucket(ctx, name, 0)
}

// ExpiringBucket is Bucket for entries that are deleted once they have not been written for the given time.
func (b *Broker) ExpiringBucket(ctx context.Context, name string, lifetime time.Duration) (jetstream.KeyValue, error) {
	var bucket jetstream.KeyValue
	err := b.Retry(ctx, func(ctx context.Context) (err error) {
		if bucket, err = b.openBucket(ctx, name, lifetime); err != nil || b.options.Replicas == 0 {
			return err
		}
		status, err := bucket.Status(ctx)
		if err != nil || status.Config().Replicas == b.options.Replicas {
			return err
		}
		config := status.Config()
		config.Replicas = b.options.Replicas
		bucket, err = b.js.UpdateKeyValue(ctx, config)
		return explain(err)
	})
	if err != nil {
		return nil, fmt.Errorf("open the bucket %s: %w", name, err)
	}
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.buckets[name] = lifetime
	return bucket, nil
}

func (b *Broker) openBucket(ctx context.Context, name string, lifetime time.Duration) (jetstream.KeyValue, error) {
	bucket, err := b.js.KeyValue(ctx, name)
	if !errors.Is(err, jetstream.ErrBucketNotFound) {
		return bucket, err
	}
	config := jetstream.KeyValueConfig{Bucket: name, History: 1, TTL: lifetime, Storage: jetstream.FileStorage, Replicas: b.replicas()}
	bucket, err = b.js.CreateKeyValue(ctx, config)
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok && refusal.ErrorCode == errCodeMaxBytesRequired {
		config.MaxBytes = cmp.Or(b.options.MaxBytes, DefaultMaxBytes) / bucketShare
		bucket, err = b.js.CreateKeyValue(ctx, config)
	}
	return bucket, explain(err)
}

// BucketValues returns the values of a small bucket by subject, or none if it does not exist. Unlike a watcher, it needs no consumer.
func (b *Broker) BucketValues(ctx context.Context, name string) (map[string][]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	stream, err := b.js.Stream(ctx, "KV_"+name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, nil
	}
	values := map[string][]byte{}
	for sequence := uint64(1); err == nil; {
		var message *jetstream.RawStreamMsg
		if message, err = stream.GetMsg(ctx, sequence, jetstream.WithGetMsgSubject("$KV."+name+".>")); err == nil {
			values[message.Subject], sequence = message.Data, message.Sequence+1
		}
	}
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return values, nil
	}
	return nil, fmt.Errorf("read the bucket %s: %w", name, err)
}

// LeaderValue reads a key from the bucket's leader, where KeyValue.Get asks any replica.
// A key that was never written has the revision zero, and one that was deleted has no value.
func (b *Broker) LeaderValue(ctx context.Context, bucket, key string) (value []byte, revision uint64, _ error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	leader, err := b.conn.JetStream()
	if err != nil {
		return nil, 0, err
	}
	message, err := leader.GetLastMsg("KV_"+bucket, "$KV."+bucket+"."+key, nats.Context(ctx))
	if errors.Is(err, nats.ErrMsgNotFound) {
		return nil, 0, nil
	}
	if err != nil {
		return nil, 0, fmt.Errorf("read the bucket %s: %w", bucket, err)
	}
	return message.Data, message.Sequence, nil
}
