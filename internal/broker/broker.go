// Package broker is Tallyhook's use of NATS JetStream: its streams, a writer
// that commits many events with one fsync, and a queue with bounded memory.
package broker

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/pause"
)

const requestTimeout = 5 * time.Second

// ErrNotConnected is a failure that ends when the connection is back.
var ErrNotConnected = errors.New("NATS is not connected")

// Options say how to reach the broker and how to size its streams.
type Options struct {
	// URL may list several servers, separated by commas.
	URL       string
	CredsFile string
	CAFile    string
	// InProcess, if set, is the server itself, which is then reached without a socket.
	InProcess nats.InProcessConnProvider
	// Replicas and MaxBytes apply to each stream. Zero keeps what an existing
	// stream has, so a role started without them cannot undo them.
	Replicas int
	MaxBytes int64
	// Impatient leaves a silent server after 3 to 4 seconds instead of 9 to 12. It is for ingest,
	// whose messages are small. A role that pulls megabytes over a slow link would keep reconnecting.
	Impatient bool
	Logger    *slog.Logger
}

// Broker is a connection on which the streams exist.
type Broker struct {
	conn    *nats.Conn
	js      jetstream.JetStream
	options Options
	// open ends at Close.
	open       context.Context
	markClosed context.CancelFunc

	mutex sync.Mutex
	// buckets has the lifetime of the entries of each bucket that was opened.
	buckets map[string]time.Duration
}

// Connect waits for the broker, then creates the streams or brings them up to date.
func Connect(ctx context.Context, options Options) (*Broker, error) {
	broker := &Broker{options: options, buckets: map[string]time.Duration{}}
	broker.open, broker.markClosed = context.WithCancel(context.WithoutCancel(ctx))
	err := broker.Retry(ctx, func(context.Context) error { return broker.dial() })
	if err != nil {
		return nil, fmt.Errorf("connect to NATS: %w", err)
	}
	if err := broker.Retry(ctx, broker.ensureStreams); err != nil {
		broker.Close()
		return nil, err
	}
	return broker, nil
}

func (b *Broker) dial() error {
	log := b.options.Logger
	pingInterval := 3 * time.Second
	if b.options.Impatient {
		pingInterval = time.Second
	}
	settings := []nats.Option{
		nats.Name("tallyhook"),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(250 * time.Millisecond),
		nats.IgnoreAuthErrorAbort(),
		// A publish fails at once while disconnected instead of lingering in memory.
		nats.ReconnectBufSize(-1),
		// The defaults take four minutes to notice a silent peer.
		nats.PingInterval(pingInterval),
		nats.MaxPingsOutstanding(3),
		nats.FlusherTimeout(10 * time.Second),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			if err != nil {
				log.Warn("lost the connection to NATS", "error", err)
			}
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Warn("NATS reported an error", "error", err) }),
	}
	if b.options.InProcess != nil {
		settings = append(settings, nats.InProcessServer(b.options.InProcess))
	}
	if b.options.CredsFile != "" {
		settings = append(settings, nats.UserCredentials(b.options.CredsFile))
	}
	if b.options.CAFile != "" {
		settings = append(settings, nats.RootCAs(b.options.CAFile))
	}
	conn, err := nats.Connect(b.options.URL, settings...)
	if _, malformed := errors.AsType[*url.Error](err); malformed {
		// That error quotes the URL, password included.
		return pause.FinalError{Err: errors.New("the URL is not of the form nats://user:password@host:4222")}
	}
	if errors.Is(err, nats.ErrAuthorization) {
		return pause.FinalError{Err: err}
	}
	if err != nil {
		return err
	}
	b.conn = conn
	b.js, err = jetstream.New(conn)
	conn.SetReconnectHandler(func(*nats.Conn) {
		log.Info("reconnected to NATS")
		go b.recreateMissing()
	})
	return err
}

// Retry repeats a start-up step while a server starts or a cluster elects its leaders.
func (b *Broker) Retry(ctx context.Context, step func(context.Context) error) error {
	return pause.UntilStarted(ctx, func() error {
		ctx, cancel := context.WithTimeout(ctx, requestTimeout)
		defer cancel()
		return step(ctx)
	}, func(err error) { b.options.Logger.Warn("waiting for NATS", "error", err) })
}

// Ready reports whether the broker is connected.
func (b *Broker) Ready(context.Context) error {
	if !b.conn.IsConnected() {
		return ErrNotConnected
	}
	return nil
}

// JetStream gives access to what this package does not wrap, such as stream statistics.
func (b *Broker) JetStream() jetstream.JetStream { return b.js }

// MaxPayload is the largest message that the server takes.
func (b *Broker) MaxPayload() int { return int(b.conn.MaxPayload()) }

// Close sends the acknowledgements that are still buffered, then disconnects.
func (b *Broker) Close() {
	b.markClosed()
	_ = b.conn.FlushTimeout(time.Second) // A lost acknowledgement only repeats harmless work.
	b.conn.Close()
}
