package ledger

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/tallyhook/tallyhook/internal/broker"
)

const (
	// RelayConsumer is the consumer of Stream whose backlog is the changes that are still to be passed on.
	RelayConsumer    = "refund-relay"
	relayWindowBytes = 256 << 10
	relayConcurrency = 16
	relayRetryDelay  = time.Second
)

// Publish makes a refund durable in the next stage. It may be given one state more than once.
type Publish func(context.Context, Refund) error

// Relay passes on every refund that is marked as changed. A durable consumer of
// the bucket's own stream tells it where to look, so it never scans the ledger,
// and it needs nothing of whoever made the change.
type Relay struct {
	ledger *Ledger
	// sweeps keeps a burst of changes to one payment from being published several times over.
	sweeps  stripedLock
	queue   *broker.Queue
	publish Publish
	log     *slog.Logger
	logRate rate.Sometimes
}

// NewRelay returns a relay that shares its work with those of other replicas.
func NewRelay(ctx context.Context, nats *broker.Broker, publish Publish, log *slog.Logger) (*Relay, error) {
	// A Ledger of its own, so that it holds no lock that a call from Uber is waiting for.
	ledger, err := Open(ctx, nats)
	if err != nil {
		return nil, err
	}
	queue, err := nats.Queue(ctx, broker.QueueOptions{
		Stream: Stream, Consumer: RelayConsumer, Subject: subjectPrefix + paymentPrefix + "*", WindowBytes: relayWindowBytes,
	})
	if err != nil {
		return nil, err
	}
	return &Relay{ledger: ledger, sweeps: newStripedLock(), queue: queue, publish: publish, log: log, logRate: rate.Sometimes{Interval: 20 * time.Second}}, nil
}

// Run works until the context ends.
func (r *Relay) Run(ctx context.Context) error {
	var workers errgroup.Group
	workers.SetLimit(relayConcurrency)
	r.queue.Pull(ctx, func(message *broker.Message) {
		workers.Go(func() error {
			err := r.sweep(ctx, message)
			if err == nil {
				message.Ack()
				return nil
			}
			if ctx.Err() == nil {
				r.logRate.Do(func() { r.log.Warn("cannot pass on a refund; still trying", "error", err) })
			}
			message.Return(relayRetryDelay)
			return nil
		})
	})
	return workers.Wait()
}

func (r *Relay) sweep(ctx context.Context, message *broker.Message) error {
	var written payment
	if err := decoder.Unmarshal(message.Data(), &written); err != nil {
		return fmt.Errorf("decode an entry of the ledger: %w", err)
	}
	if !written.marked() {
		return nil
	}
	revision, err := message.Sequence()
	if err != nil {
		return err
	}
	release, err := r.sweeps.lock(ctx, written.Reference)
	if err != nil {
		return err
	}
	defer release()
	return r.ledger.drain(ctx, written.Reference, revision, r.publish)
}

func (p *payment) marked() bool {
	for _, line := range p.Refunds {
		if line.Outbox {
			return true
		}
	}
	return false
}

// drain publishes a payment's marked refunds, then unmarks those that have not changed since.
// It needs the payment at the given revision or a later one.
func (l *Ledger) drain(ctx context.Context, reference string, revision uint64, publish Publish) error {
	before, err := l.readPayment(ctx, reference)
	if err != nil {
		return err
	}
	// In a cluster, the consumer's node can have a change before the node that answers reads. Nothing would point to it again.
	if before.revision < revision {
		return fmt.Errorf("NATS gave revision %d of a payment that has revision %d", before.revision, revision)
	}
	for id, line := range before.Refunds {
		if !line.Outbox {
			continue
		}
		claim, _, err := l.readClaim(ctx, id)
		if err != nil {
			return err
		}
		if err := publish(ctx, line.refund(claim)); err != nil {
			return err
		}
	}
	return l.changePayment(ctx, reference, func(now *payment) (changed bool, _ error) {
		for id, line := range now.Refunds {
			if sent := before.Refunds[id]; line.Outbox && sent != nil && sent.UpdatedAt == line.UpdatedAt {
				line.Outbox, changed = false, true
			}
		}
		return changed, nil
	})
}
