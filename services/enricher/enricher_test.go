package enricher_test

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/apiclient"
	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/pkg/events"
	"github.com/tallyhook/tallyhook/services/enricher"
)

// scripted is a provider whose bodies are their own keys, and whose API is a function.
type scripted func(ctx context.Context, key string) error

func (scripted) Name() events.Source { return events.SourceReceipt }

func (s scripted) Read(envelope *events.Envelope) (provider.Reading, error) {
	key := strings.TrimSpace(string(envelope.Body))
	return provider.Reading{Key: key, Lookup: &provider.Lookup{
		Fetch: func(ctx context.Context) (events.Resource, error) { return events.Resource{FetchedAt: 1}, s(ctx, key) },
		Complete: func(events.Resource) (provider.Result, error) {
			receipt := &events.Receipt{OrderID: key}
			if key == "huge" {
				receipt.PartnerData = strings.Repeat("x", 33<<20)
			}
			return provider.Result{Facts: events.Facts{Receipt: receipt}}, nil
		},
	}}, nil
}

type rig struct {
	t       *testing.T
	broker  *broker.Broker
	records chan events.Record
}

func newRig(t *testing.T, options broker.Options) rig {
	t.Parallel()
	options.URL = teststack.NATS(t).URL()
	r := rig{t: t, broker: teststack.Connect(t, options), records: make(chan events.Record, 10_000)}
	queue, err := r.broker.Queue(t.Context(), broker.QueueOptions{
		Stream: events.FactsStream, Consumer: "test", Subject: events.AllSources.FactsSubject(), WindowBytes: 1 << 20,
	})
	require.NoError(t, err)
	teststack.Go(t, func(ctx context.Context) error {
		queue.Pull(ctx, func(message *broker.Message) {
			records, err := events.DecodeBatch[events.Record](message.Data())
			assert.NoError(t, err)
			for _, record := range records {
				r.records <- record
			}
			message.Ack()
		})
		return nil
	})
	return r
}

func (r rig) start(source scripted) (stop func()) {
	service, err := enricher.New(r.t.Context(), enricher.Options{
		Broker: r.broker, Sources: []provider.Source{source}, Concurrency: 8,
		Policy:   enricher.Policy{RetryFor: time.Hour, RetryMissingFor: time.Millisecond},
		Registry: prometheus.NewRegistry(), Logger: teststack.Logger(r.t),
	})
	require.NoError(r.t, err)
	return teststack.Go(r.t, service.Run)
}

// send stores the events as one batch.
func (r rig) send(keys ...string) {
	batch := make([]*events.Envelope, len(keys))
	for i, key := range keys {
		batch[i] = &events.Envelope{Source: events.SourceReceipt, Body: []byte(key)}
	}
	writer := broker.NewWriter[events.Envelope](r.broker, events.SourceReceipt.InboxSubject(),
		broker.WriterOptions{Timeout: teststack.Patience, BatchBytes: 1 << 20, Linger: 50 * time.Millisecond})
	require.NoError(r.t, writer.Write(r.t.Context(), batch...))
}

// outcomes returns the states that each key went through in the next records.
func (r rig) outcomes(count int) (states, reasons map[string]string) {
	states, reasons = map[string]string{}, map[string]string{}
	for range count {
		select {
		case record := <-r.records:
			key := record.Delivery.EventKey
			states[key] = strings.TrimSpace(states[key] + " " + string(record.Delivery.State))
			reasons[key] = record.Delivery.Reason
			if record.Delivery.State != events.StatePending {
				require.NotEmpty(r.t, record.Payload.Body)
			}
		case <-time.After(teststack.Patience):
			require.FailNow(r.t, "records are missing", states)
		}
	}
	return states, reasons
}

func TestEachEventOfABatchMeetsItsOwnFate(t *testing.T) {
	r := newRig(t, broker.Options{})
	var failedOnce atomic.Bool
	r.start(func(_ context.Context, key string) error {
		switch {
		case key == "flaky" && !failedOnce.Swap(true):
			return errors.New("connection reset")
		case key == "missing":
			return &apiclient.StatusError{API: "the API", Status: 404}
		case key == "bug":
			panic("index out of range")
		}
		return nil
	})
	r.send("good", "flaky", "missing", "bug", "huge")
	states, reasons := r.outcomes(7)
	assert.Equal(t, map[string]string{"good": "stored", "flaky": "pending stored", "missing": "pending dead", "bug": "dead", "huge": "dead"}, states)
	assert.Equal(t, "the API answered 404; gave up after 2 attempts", reasons["missing"])
	assert.Equal(t, "internal error: index out of range", reasons["bug"])
	assert.Contains(t, reasons["huge"], "max_payload")
	teststack.AwaitEmpty(t, r.broker, events.InboxStream, events.RetryStream)
}

func TestAShutdownDuringAFetchMakesNoDeadLetterAndLosesNothing(t *testing.T) {
	r := newRig(t, broker.Options{})
	fetching := make(chan struct{})
	stop := r.start(func(ctx context.Context, key string) error {
		if key == "slow" {
			close(fetching)
			<-ctx.Done()
		}
		return ctx.Err()
	})
	r.send("slow", "beside")
	<-fetching
	r.send("later")
	states, _ := r.outcomes(2)
	assert.Equal(t, map[string]string{"beside": "stored", "later": "stored"}, states, "a slow fetch holds up no other event")
	teststack.AwaitMessages(t, r.broker, events.InboxStream, 1)
	stop()

	r.start(func(context.Context, string) error { return nil })
	states, _ = r.outcomes(2)
	assert.Equal(t, map[string]string{"slow": "stored", "beside": "stored"}, states)
}

func TestADamagedMessageIsKeptAndANewerOneIsLeft(t *testing.T) {
	r := newRig(t, broker.Options{})
	for _, data := range []string{"TH\x7f from a later release", "not a batch"} {
		_, err := r.broker.JetStream().Publish(t.Context(), events.SourceReceipt.InboxSubject(), []byte(data))
		require.NoError(t, err)
	}
	r.send("good")
	r.start(func(context.Context, string) error { return nil })
	states, _ := r.outcomes(2)
	assert.Equal(t, map[string]string{"good": "stored", events.BodyKey([]byte("not a batch")): "dead"}, states)
	teststack.AwaitMessages(t, r.broker, events.InboxStream, 1)
}

func TestAFullRetryStreamDrainsOnceTheAPIIsBack(t *testing.T) {
	r := newRig(t, broker.Options{MaxBytes: 20_000})
	var down atomic.Bool
	down.Store(true)
	r.start(func(context.Context, string) error {
		if down.Load() {
			return errors.New("connection refused")
		}
		return nil
	})
	// These two fill the stream, so that it has no room for their next attempt.
	padding := strings.Repeat(" ", 8000)
	r.send("first"+padding, "second"+padding)
	states, _ := r.outcomes(4)
	assert.Len(t, states, 2)
	down.Store(false)
	teststack.AwaitEmpty(t, r.broker, events.InboxStream, events.RetryStream, events.FactsStream)
	states, _ = r.outcomes(len(r.records))
	assert.Contains(t, states["first"], "stored")
	assert.Contains(t, states["second"], "stored")
}
