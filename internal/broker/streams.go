package broker

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// DefaultMaxBytes is the size of a new stream. The server reserves it at once.
const DefaultMaxBytes = 2 << 30

// Error codes of the JetStream API that nats.go has no name for.
const (
	errCodeStorageExceeded     jetstream.ErrorCode = 10047
	errCodeReplicasUnsupported jetstream.ErrorCode = 10074
	errCodeMaxBytesRequired    jetstream.ErrorCode = 10113
)

func (b *Broker) ensureStreams(ctx context.Context) error {
	for _, stream := range []struct{ name, subject string }{
		{events.InboxStream, events.AllSources.InboxSubject()},
		{events.RetryStream, events.AllSources.RetrySubject()},
		{events.FactsStream, events.AllSources.FactsSubject()},
	} {
		if err := b.ensureStream(ctx, stream.name, stream.subject); err != nil {
			return fmt.Errorf("set up the stream %s: %w", stream.name, explain(err))
		}
	}
	return nil
}

func (b *Broker) ensureStream(ctx context.Context, name, subject string) error {
	wanted := jetstream.StreamConfig{
		Name:     name,
		Subjects: []string{subject},
		Storage:  jetstream.FileStorage,
		// An acknowledged message frees its space, and a full stream refuses
		// new messages instead of dropping unprocessed ones.
		Retention: jetstream.WorkQueuePolicy,
		Discard:   jetstream.DiscardNew,
		MaxBytes:  cmp.Or(b.options.MaxBytes, DefaultMaxBytes),
		Replicas:  b.replicas(),
	}
	stream, err := b.js.Stream(ctx, name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		_, err = b.js.CreateStream(ctx, wanted)
		return err
	}
	if err != nil {
		return err
	}

	info := stream.CachedInfo()
	config := info.Config
	if config.Retention != wanted.Retention || config.Storage != wanted.Storage || len(config.Subjects) != 1 || config.Subjects[0] != subject {
		return pause.FinalError{Err: errors.New("a stream of that name exists and is not Tallyhook's; give Tallyhook a NATS account of its own")}
	}
	config.MaxBytes = cmp.Or(b.options.MaxBytes, config.MaxBytes)
	config.Replicas = cmp.Or(b.options.Replicas, config.Replicas)
	if config.MaxBytes == info.Config.MaxBytes && config.Replicas == info.Config.Replicas && config.Discard == wanted.Discard && config.MaxAge == 0 {
		return nil
	}
	if config.MaxBytes > 0 && info.State.Bytes > uint64(config.MaxBytes) {
		// The server would make room by deleting acknowledged events.
		return pause.FinalError{Err: fmt.Errorf("it holds %d bytes, more than TALLYHOOK_STREAM_MAX_BYTES; let it drain before you shrink it", info.State.Bytes)}
	}
	config.Discard, config.MaxAge = wanted.Discard, 0
	_, err = b.js.UpdateStream(ctx, config)
	return err
}

// replicas is the setting, or else 3 on a cluster and 1 on a single server.
func (b *Broker) replicas() int {
	if b.options.Replicas == 0 && b.clustered() {
		return 3
	}
	return max(b.options.Replicas, 1)
}

func explain(err error) error {
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	switch {
	case ok && refusal.ErrorCode == errCodeStorageExceeded:
		return pause.FinalError{Err: fmt.Errorf("%w: NATS must have room for three streams; free disk space or lower TALLYHOOK_STREAM_MAX_BYTES", err)}
	case ok && refusal.ErrorCode == errCodeReplicasUnsupported:
		return pause.FinalError{Err: fmt.Errorf("%w: set TALLYHOOK_STREAM_REPLICAS to 1", err)}
	default:
		return err
	}
}
