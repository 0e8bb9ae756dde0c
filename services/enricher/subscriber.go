package enricher

import (
	"context"
	"sync"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"

	"github.com/tallyhook/tallyhook/internal/broker"
)

const (
	delayKey = "delay"
	// failureDelay keeps a batch whose handler failed from coming straight back.
	failureDelay = 2 * time.Second
)

// subscriber is a Watermill subscriber over a broker queue. That of
// watermill-nats waits for each ack before it yields the next message, and lets
// the broker's ack timer run out during a slow fetch.
type subscriber struct {
	queue   *broker.Queue
	closing chan struct{}
	once    sync.Once
	running sync.WaitGroup
}

func newSubscriber(queue *broker.Queue) *subscriber {
	return &subscriber{queue: queue, closing: make(chan struct{})}
}

// Subscribe implements message.Subscriber. The queue already names the topic.
func (s *subscriber) Subscribe(ctx context.Context, _ string) (<-chan *message.Message, error) {
	ctx, cancel := context.WithCancel(ctx)
	output := make(chan *message.Message)
	s.running.Go(func() {
		defer cancel()
		select {
		case <-s.closing:
		case <-ctx.Done():
		}
	})
	s.running.Go(func() {
		defer close(output)
		var settling sync.WaitGroup
		defer settling.Wait()
		s.queue.Pull(ctx, func(pulled *broker.Message) {
			settling.Go(func() { offer(ctx, pulled, output) })
		})
	})
	return output, nil
}

func offer(ctx context.Context, pulled *broker.Message, output chan<- *message.Message) {
	batch := message.NewMessageWithContext(ctx, "", pulled.Data())
	select {
	case output <- batch:
	case <-ctx.Done():
		pulled.Return(0)
		return
	}
	select {
	case <-batch.Acked():
		pulled.Ack()
	case <-batch.Nacked():
		pulled.Return(requestedDelay(batch))
	case <-ctx.Done():
		pulled.Return(0)
	}
}

// postpone hands a batch back, to come again after the delay.
func postpone(batch *message.Message, delay time.Duration) {
	batch.Metadata.Set(delayKey, delay.String())
	batch.Nack()
}

func requestedDelay(batch *message.Message) time.Duration {
	delay, err := time.ParseDuration(batch.Metadata.Get(delayKey))
	if err != nil {
		return failureDelay
	}
	return delay
}

// Close implements message.Subscriber.
func (s *subscriber) Close() error {
	s.once.Do(func() { close(s.closing) })
	s.running.Wait()
	return nil
}
