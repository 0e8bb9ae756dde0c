package broker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// BucketStream names the stream behind a bucket.
func BucketStream(bucket string) string { return "KV_" + bucket }

func bucketSubject(bucket, key string) string { return "$KV." + bucket + "." + key }

// ScanStream reads a stream's messages on a subject without consuming them, until there is no later one.
// So it also gives a message that takes the place of another meanwhile. The stream's leader answers.
func (b *Broker) ScanStream(ctx context.Context, name, subject string, yield func(*jetstream.RawStreamMsg) error) error {
	for sequence := uint64(1); ; {
		message, err := b.nextMessage(ctx, name, subject, sequence)
		if err != nil || message == nil {
			return err
		}
		if err := yield(message); err != nil {
			return err
		}
		sequence = message.Sequence + 1
	}
}

// ScanBucket gives the values of the keys that match a pattern, oldest first. A key that is written meanwhile can come twice.
func (b *Broker) ScanBucket(ctx context.Context, bucket, keys string, yield func(key string, value []byte) error) error {
	return b.ScanStream(ctx, BucketStream(bucket), bucketSubject(bucket, keys), func(message *jetstream.RawStreamMsg) error {
		if message.Header.Get("KV-Operation") != "" {
			return nil // The key was deleted.
		}
		return yield(strings.TrimPrefix(message.Subject, bucketSubject(bucket, "")), message.Data)
	})
}

// HasQueued reports whether any event of the source is in a stream. It looks at them in the order in which events pass them.
func (b *Broker) HasQueued(ctx context.Context, source events.Source) (bool, error) {
	for i, subject := range []string{source.InboxSubject(), source.RetrySubject(), source.FactsSubject()} {
		if message, err := b.nextMessage(ctx, streamNames[i], subject, 1); err != nil || message != nil {
			return err == nil, err
		}
	}
	return false, nil
}

// ErrStalled means that a queue is not being worked off.
var ErrStalled = errors.New("events are waiting in NATS and nothing takes them; see `tallyhook status`")

// stallLimit is longer than AckWait, after which the messages of a replica that died go to another.
const stallLimit = 2 * AckWait

// AwaitWorkedOff waits until the messages that a stream has on a subject now are gone, whatever arrives after them.
func (b *Broker) AwaitWorkedOff(ctx context.Context, name, subject string) error {
	info, err := b.streamInfo(ctx, name)
	if err != nil {
		return err
	}
	for oldest, movedAt := uint64(1), time.Now(); ; {
		message, err := b.nextMessage(ctx, name, subject, oldest)
		switch {
		case err != nil || message == nil || message.Sequence > info.State.LastSeq:
			return err
		case message.Sequence > oldest:
			oldest, movedAt = message.Sequence, time.Now()
		case time.Since(movedAt) > stallLimit:
			return ErrStalled
		}
		if err := pause.For(ctx, 100*time.Millisecond); err != nil {
			return err
		}
	}
}

// nextMessage returns the first message on the subject from a sequence on, or nil. It rides out an election.
func (b *Broker) nextMessage(ctx context.Context, name, subject string, sequence uint64) (message *jetstream.RawStreamMsg, _ error) {
	err := b.Retry(ctx, func(ctx context.Context) (err error) {
		message, err = b.askLeader(ctx, name, subject, sequence)
		if errors.Is(err, jetstream.ErrStreamNotFound) {
			return pause.FinalError{Err: err}
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("read the stream %s in NATS: %w", name, err)
	}
	return message, nil
}

// askLeader makes the request itself. For a bucket, Stream.GetMsg would take the word of any replica, however far behind.
func (b *Broker) askLeader(ctx context.Context, name, subject string, sequence uint64) (*jetstream.RawStreamMsg, error) {
	request := fmt.Appendf(nil, `{"seq":%d,"next_by_subj":%q}`, sequence, subject)
	reply, err := b.conn.RequestWithContext(ctx, jetstream.DefaultAPIPrefix+"STREAM.MSG.GET."+name, request)
	if err != nil {
		return nil, err
	}
	var answer struct {
		Error   *jetstream.APIError `json:"error"`
		Message struct {
			Subject  string `json:"subject"`
			Sequence uint64 `json:"seq"`
			Header   []byte `json:"hdrs"`
			Data     []byte `json:"data"`
		} `json:"message"`
	}
	switch err := json.Unmarshal(reply.Data, &answer); {
	case err != nil:
		return nil, err
	case answer.Error != nil && answer.Error.ErrorCode == jetstream.JSErrCodeMessageNotFound:
		return nil, nil
	case answer.Error != nil && answer.Error.ErrorCode == jetstream.JSErrCodeStreamNotFound:
		return nil, jetstream.ErrStreamNotFound
	case answer.Error != nil:
		return nil, answer.Error
	}
	message := &jetstream.RawStreamMsg{Subject: answer.Message.Subject, Sequence: answer.Message.Sequence, Data: answer.Message.Data}
	if len(answer.Message.Header) > 0 {
		message.Header, err = nats.DecodeHeadersMsg(answer.Message.Header)
	}
	return message, err
}

// ScanQueue is ScanStream for a whole stream. Unless it is to follow the stream, it ends with the last message that there is now.
func (b *Broker) ScanQueue(ctx context.Context, name string, follow bool, yield func(*jetstream.RawStreamMsg) error) error {
	info, err := b.streamInfo(ctx, name)
	if err != nil {
		return err
	}
	errEnd := errors.New("the end")
	err = b.ScanStream(ctx, name, ">", func(message *jetstream.RawStreamMsg) error {
		if !follow && message.Sequence > info.State.LastSeq {
			return errEnd
		}
		return yield(message)
	})
	if errors.Is(err, errEnd) {
		return nil
	}
	return err
}
