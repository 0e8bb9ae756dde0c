package broker_test

import (
	"context"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/pkg/events"
)

func receiptOf(body []byte) *events.Envelope {
	return &events.Envelope{Source: events.SourceReceipt, Body: body}
}

func pullReceipts(t *testing.T, connection *broker.Broker, windowBytes int) <-chan *broker.Message {
	t.Helper()
	queue, err := connection.Queue(t.Context(), broker.QueueOptions{
		Stream: events.InboxStream, Consumer: "test", Subject: events.SourceReceipt.InboxSubject(), WindowBytes: windowBytes,
	})
	require.NoError(t, err)
	pulled := make(chan *broker.Message, 10_000)
	teststack.Go(t, func(ctx context.Context) error {
		queue.Pull(ctx, func(message *broker.Message) { pulled <- message })
		return nil
	})
	return pulled
}

func next(t *testing.T, pulled <-chan *broker.Message) (*broker.Message, []events.Envelope) {
	t.Helper()
	select {
	case message := <-pulled:
		envelopes, err := events.DecodeBatch[events.Envelope](message.Data())
		require.NoError(t, err)
		return message, envelopes
	case <-time.After(teststack.Patience):
		require.FailNow(t, "no message came")
		return nil, nil
	}
}

func TestConcurrentEventsShareMessagesAndAllArriveOnce(t *testing.T) {
	t.Parallel()
	const count = 2000
	connection := teststack.Broker(t)
	var batches atomic.Int32
	inbox := connection.Inbox(func(int) { batches.Add(1) })
	var group errgroup.Group
	for i := range count {
		group.Go(func() error { return inbox.Store(t.Context(), receiptOf([]byte(strconv.Itoa(i)))) })
	}
	require.NoError(t, group.Wait())
	assert.Less(t, int(batches.Load()), count/2)

	pulled, seen := pullReceipts(t, connection, 1<<20), map[string]bool{}
	for len(seen) < count {
		message, envelopes := next(t, pulled)
		for _, envelope := range envelopes {
			require.False(t, seen[string(envelope.Body)])
			seen[string(envelope.Body)] = true
		}
		message.Ack()
	}
	teststack.AwaitEmpty(t, connection, events.InboxStream)
}

func TestAfterALargeBatchTheNextWaitsForAsManyItems(t *testing.T) {
	t.Parallel()
	const callers = 40
	sizes, connection := make(chan int, 8), teststack.Broker(t)
	// The lingering puts the first callers into one batch.
	options := broker.WriterOptions{Timeout: time.Hour, BatchBytes: 1 << 20, Linger: time.Second, Published: func(items int) { sizes <- items }}
	everyone := slices.Repeat([]*events.Envelope{receiptOf([]byte("{}"))}, callers)

	options.Gather = time.Hour
	writer := broker.NewWriter[events.Envelope](connection, events.SourceReceipt.InboxSubject(), options)
	require.NoError(t, writer.Write(t.Context(), everyone...))
	first := make(chan error, 1)
	go func() { first <- writer.Write(t.Context(), everyone[0]) }()
	time.Sleep(2 * options.Linger)
	require.NoError(t, writer.Write(t.Context(), everyone[1:]...))
	require.NoError(t, <-first)
	assert.Equal(t, []int{callers, callers}, []int{<-sizes, <-sizes})

	options.Gather = 2 * options.Linger
	writer = broker.NewWriter[events.Envelope](connection, events.SourceReceipt.InboxSubject(), options)
	require.NoError(t, writer.Write(t.Context(), everyone...))
	require.NoError(t, writer.Write(t.Context(), everyone[0]))
	assert.Equal(t, []int{callers, 1}, []int{<-sizes, <-sizes}, "an item that no other joins is stored alone")
}

func TestAFullStreamRefusesKeepsAllAndRecovers(t *testing.T) {
	t.Parallel()
	connection := teststack.Connect(t, broker.Options{URL: teststack.NATS(t).URL(), MaxBytes: 35_000})
	inbox, body := connection.Inbox(nil), make([]byte, 10_000)
	for range 3 {
		require.NoError(t, inbox.Store(t.Context(), receiptOf(body)))
	}
	require.ErrorContains(t, inbox.Store(t.Context(), receiptOf(body)), "maximum bytes")

	pulled := pullReceipts(t, connection, 1<<20)
	for range 3 {
		message, _ := next(t, pulled)
		message.Ack()
	}
	teststack.AwaitEmpty(t, connection, events.InboxStream)
	require.NoError(t, inbox.Store(t.Context(), receiptOf(body)))
}

func TestAnItemOverThePayloadLimitIsNamed(t *testing.T) {
	connection := teststack.Broker(t)
	assert.ErrorIs(t, connection.Inbox(nil).Store(t.Context(), receiptOf(make([]byte, connection.MaxPayload()))), broker.ErrTooLarge)
}

func TestAHeldMessageIsNotHandedToAnotherReplica(t *testing.T) {
	t.Parallel()
	connection := teststack.Broker(t)
	require.NoError(t, connection.Inbox(nil).Store(t.Context(), receiptOf(make([]byte, 5000))))
	held, _ := next(t, pullReceipts(t, connection, 1000))
	other := pullReceipts(t, connection, 1000)
	select {
	case <-other:
		require.FailNow(t, "the ack timer ran out while the message was being worked on")
	case <-time.After(broker.AckWait + 2*time.Second):
	}
	held.Ack()
	teststack.AwaitEmpty(t, connection, events.InboxStream)
}

func TestPostponedMessagesHoldNoOtherUp(t *testing.T) {
	t.Parallel()
	connection := teststack.Broker(t)
	pulled := pullReceipts(t, connection, 1000)
	// More than the 1,000 unacknowledged messages at which a consumer stops by default.
	for i := range 1100 {
		require.NoError(t, connection.Inbox(nil).Store(t.Context(), receiptOf([]byte(strconv.Itoa(i)))))
		message, envelopes := next(t, pulled)
		require.Equal(t, strconv.Itoa(i), string(envelopes[0].Body))
		message.Return(time.Hour)
	}
}

func TestAMessageIsDeliveredHoweverOftenItFails(t *testing.T) {
	t.Parallel()
	connection := teststack.Broker(t)
	require.NoError(t, connection.Inbox(nil).Store(t.Context(), receiptOf([]byte("again"))))
	pulled := pullReceipts(t, connection, 1000)
	for range 50 {
		message, envelopes := next(t, pulled)
		require.Equal(t, "again", string(envelopes[0].Body))
		message.Return(0)
	}
}

func TestADeletedConsumerComesBack(t *testing.T) {
	t.Parallel()
	connection := teststack.Broker(t)
	pulled := pullReceipts(t, connection, 1000)
	require.NoError(t, connection.JetStream().DeleteConsumer(t.Context(), events.InboxStream, "test"))
	require.NoError(t, connection.Inbox(nil).Store(t.Context(), receiptOf([]byte("after"))))
	_, envelopes := next(t, pulled)
	assert.Equal(t, "after", string(envelopes[0].Body))
}

func TestStreamSettingsApplyToExistingStreamsButNeverCostData(t *testing.T) {
	t.Parallel()
	url := teststack.NATS(t).URL()
	size := func(options broker.Options) int64 {
		options.URL = url
		stream, err := teststack.Connect(t, options).JetStream().Stream(t.Context(), events.InboxStream)
		require.NoError(t, err)
		return stream.CachedInfo().Config.MaxBytes
	}
	assert.EqualValues(t, broker.DefaultMaxBytes, size(broker.Options{}))
	assert.EqualValues(t, 1<<20, size(broker.Options{MaxBytes: 1 << 20}))
	assert.EqualValues(t, 1<<20, size(broker.Options{}))

	require.NoError(t, teststack.Connect(t, broker.Options{URL: url}).Inbox(nil).Store(t.Context(), receiptOf(make([]byte, 5000))))
	_, err := broker.Connect(t.Context(), broker.Options{URL: url, MaxBytes: 1000, Logger: teststack.Logger(t)})
	assert.ErrorContains(t, err, "let it drain")
}

func TestSomeoneElsesStreamIsLeftAlone(t *testing.T) {
	t.Parallel()
	url := teststack.NATS(t).URL()
	js := teststack.Connect(t, broker.Options{URL: url}).JetStream()
	require.NoError(t, js.DeleteStream(t.Context(), events.InboxStream))
	_, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: events.InboxStream, Subjects: []string{"mail.>"}})
	require.NoError(t, err)
	_, err = broker.Connect(t.Context(), broker.Options{URL: url, Logger: teststack.Logger(t)})
	assert.ErrorContains(t, err, "not Tallyhook's")
}

func TestAMalformedURLIsNotQuoted(t *testing.T) {
	_, err := broker.Connect(t.Context(), broker.Options{URL: "nats://user:hunter2@127.0.0.1:port", Logger: teststack.Logger(t)})
	require.ErrorContains(t, err, "not of the form")
	assert.NotContains(t, err.Error(), "hunter2")
}
