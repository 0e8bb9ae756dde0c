package broker

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// Fill is how much a stream holds.
type Fill struct {
	Stream         string
	Batches, Bytes uint64
	// MaxBytes is 0 for a stream without a limit.
	MaxBytes uint64
}

// Backlog is what one source has in one stream, batches that are being worked on included.
type Backlog struct {
	Stream  string
	Source  events.Source
	Batches uint64
	// Oldest is when the first of them was stored, and zero if there is none.
	Oldest time.Time
}

// Statistics cover the three streams, and each source that has a consumer or a batch.
type Statistics struct {
	Fills    []Fill
	Backlogs []Backlog
}

var streamNames = []string{events.InboxStream, events.RetryStream, events.FactsStream}

// Statistics asks the server. It reads one message of each backlog, for its time.
func (b *Broker) Statistics(ctx context.Context) (Statistics, error) {
	if err := b.Ready(ctx); err != nil {
		return Statistics{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	sources, err := b.consumedSources(ctx)
	if err != nil {
		return Statistics{}, fmt.Errorf("list the consumers in NATS: %w", err)
	}
	var statistics Statistics
	for _, name := range streamNames {
		fill, backlogs, err := b.measure(ctx, name, sources)
		if err != nil {
			return Statistics{}, fmt.Errorf("read the stream %s in NATS: %w", name, err)
		}
		statistics.Fills, statistics.Backlogs = append(statistics.Fills, fill), append(statistics.Backlogs, backlogs...)
	}
	return statistics, nil
}

// consumedSources relies on the enricher naming each consumer after its source.
func (b *Broker) consumedSources(ctx context.Context) ([]events.Source, error) {
	inbox, err := b.js.Stream(ctx, events.InboxStream)
	if err != nil {
		return nil, err
	}
	var sources []events.Source
	names := inbox.ConsumerNames(ctx)
	for name := range names.Name() {
		sources = append(sources, events.Source(name))
	}
	return sources, names.Err()
}

func (b *Broker) measure(ctx context.Context, name string, sources []events.Source) (Fill, []Backlog, error) {
	stream, err := b.js.Stream(ctx, name)
	if err != nil {
		return Fill{}, nil, err
	}
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(">"))
	if err != nil {
		return Fill{}, nil, err
	}
	var backlogs []Backlog
	waiting := map[events.Source]bool{}
	for subject, batches := range info.State.Subjects {
		first, err := stream.GetMsg(ctx, info.State.FirstSeq, jetstream.WithGetMsgSubject(subject))
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			continue // It was worked off meanwhile.
		}
		if err != nil {
			return Fill{}, nil, err
		}
		source := events.Source(subject[strings.LastIndexByte(subject, '.')+1:])
		backlogs, waiting[source] = append(backlogs, Backlog{Stream: name, Source: source, Batches: batches, Oldest: first.Time}), true
	}
	for _, source := range sources {
		if !waiting[source] {
			backlogs = append(backlogs, Backlog{Stream: name, Source: source})
		}
	}
	return fillOf(info), backlogs, nil
}

// ConsumerBacklog measures a stream that keeps what is worked off. It is empty until the consumer exists.
func (b *Broker) ConsumerBacklog(ctx context.Context, streamName, consumerName string, source events.Source) (Backlog, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	backlog := Backlog{Stream: streamName, Source: source}
	err := func() error {
		stream, err := b.js.Stream(ctx, streamName)
		if err != nil {
			return err
		}
		consumer, err := stream.Consumer(ctx, consumerName)
		if err != nil {
			return err
		}
		info := consumer.CachedInfo()
		waiting := info.NumPending + uint64(info.NumAckPending)
		if waiting == 0 {
			return nil
		}
		first, err := stream.GetMsg(ctx, info.AckFloor.Stream+1, jetstream.WithGetMsgSubject(info.Config.FilterSubject))
		if err == nil {
			backlog.Batches, backlog.Oldest = waiting, first.Time
		}
		return err
	}()
	if err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) && !errors.Is(err, jetstream.ErrConsumerNotFound) && !errors.Is(err, jetstream.ErrMsgNotFound) {
		return Backlog{}, fmt.Errorf("read the consumer %s in NATS: %w", consumerName, err)
	}
	return backlog, nil
}

// Fill asks the server about one stream.
func (b *Broker) Fill(ctx context.Context, name string) (Fill, error) {
	info, err := b.streamInfo(ctx, name)
	if err != nil {
		return Fill{}, err
	}
	return fillOf(info), nil
}

// LastSequence is the number of the last message that a stream has taken, or zero if the stream does not exist.
func (b *Broker) LastSequence(ctx context.Context, name string) (uint64, error) {
	info, err := b.streamInfo(ctx, name)
	switch {
	case errors.Is(err, jetstream.ErrStreamNotFound):
		return 0, nil
	case err != nil:
		return 0, err
	case info.Config.Replicas > 1 && (info.Cluster == nil || info.Cluster.Leader == ""):
		return 0, fmt.Errorf("the stream %s has no leader", name)
	}
	return info.State.LastSeq, nil
}

func (b *Broker) streamInfo(ctx context.Context, name string) (*jetstream.StreamInfo, error) {
	if err := b.Ready(ctx); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	stream, err := b.js.Stream(ctx, name)
	if err != nil {
		return nil, fmt.Errorf("read the stream %s in NATS: %w", name, err)
	}
	return stream.CachedInfo(), nil
}

func fillOf(info *jetstream.StreamInfo) Fill {
	return Fill{Stream: info.Config.Name, Batches: info.State.Msgs, Bytes: info.State.Bytes, MaxBytes: uint64(max(info.Config.MaxBytes, 0))}
}
