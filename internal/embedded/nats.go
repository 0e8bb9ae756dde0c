package embedded

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

const (
	natsUser = "tallyhook"
	// One message must hold the largest webhook body together with its batch.
	natsMaxPayload = 32 << 20
)

// NATSOptions configures [StartNATS].
type NATSOptions struct {
	// Dir holds the streams.
	Dir string
	// Logger gets the server's warnings and errors. Nil discards them.
	Logger *slog.Logger
}

// NATS is a JetStream server inside this process. After a write error it is restarted, at the same URL.
type NATS struct {
	server   atomic.Pointer[server.Server]
	dir      string
	port     int
	password string
	url      string
	log      *slog.Logger
	close    func()
}

// StartNATS returns once the server accepts clients. ctx bounds only the start.
func StartNATS(ctx context.Context, opts NATSOptions) (*NATS, error) {
	dir, err := makePrivateDir(opts.Dir)
	if err != nil {
		return nil, fmt.Errorf("create the NATS folder: %w", err)
	}
	n := &NATS{dir: dir, port: server.RANDOM_PORT, password: rand.Text(), log: componentLogger(opts.Logger, "nats")}
	if err := n.start(ctx); err != nil {
		return nil, err
	}
	address, _ := n.server.Load().Addr().(*net.TCPAddr)
	n.port = address.Port
	n.url = (&url.URL{Scheme: "nats", User: url.UserPassword(natsUser, n.password), Host: address.String()}).String()

	running, stopSupervising := context.WithCancel(context.WithoutCancel(ctx))
	var supervisor sync.WaitGroup
	supervisor.Go(func() { n.supervise(running) })
	n.close = sync.OnceFunc(func() {
		stopSupervising()
		supervisor.Wait()
		n.stop()
	})
	return n, nil
}

func (n *NATS) start(ctx context.Context) error {
	srv, err := server.NewServer(&server.Options{
		ServerName: "tallyhook",
		Host:       loopback,
		Port:       n.port,
		Username:   natsUser,
		Password:   n.password,
		JetStream:  true,
		StoreDir:   n.dir,
		// Only Tallyhook's streams live here, and they have limits of their own. The
		// default would refuse to start on a disk with less room than they could ever use.
		JetStreamMaxStore: 1 << 50,
		// An acknowledgement must mean that the message is on disk.
		SyncAlways: true,
		MaxPayload: natsMaxPayload,
		// A consumer may have several of the largest messages on their way.
		MaxPending: 8 * natsMaxPayload,
		// The caller drains the services first and only then stops the broker.
		NoSigs: true,
	})
	if err != nil {
		return fmt.Errorf("configure NATS: %w", err)
	}
	log := &natsLogger{log: n.log}
	srv.SetLogger(log, false, false)
	srv.Start()
	n.server.Store(srv)
	for ready := false; !ready; {
		ready = srv.ReadyForConnections(100 * time.Millisecond)
		if err := errors.Join(log.fatalError(), ctx.Err()); err != nil {
			n.stop()
			return fmt.Errorf("start NATS: %w", err)
		}
	}
	return nil
}

func (n *NATS) stop() {
	srv := n.server.Load()
	srv.Shutdown()
	srv.WaitForShutdown()
}

// URL returns the server's address with its credentials, which change at each start.
func (n *NATS) URL() string { return n.url }

// InProcessConn opens a connection that needs no socket.
func (n *NATS) InProcessConn() (net.Conn, error) { return n.server.Load().InProcessConn() }

// SyncsAlways reports whether the running server fsyncs each message before it acknowledges it.
func (n *NATS) SyncsAlways() bool { return n.server.Load().JetStreamConfig().SyncAlways }

// Close stops the server and waits for it.
func (n *NATS) Close() { n.close() }

// natsLogger passes on what needs attention. It also keeps the first fatal
// error, because the server has no other way to say why it did not start.
type natsLogger struct {
	log   *slog.Logger
	fatal atomic.Pointer[error]
}

func (*natsLogger) Tracef(string, ...any)  {}
func (*natsLogger) Debugf(string, ...any)  {}
func (*natsLogger) Noticef(string, ...any) {}

func (l *natsLogger) Warnf(format string, args ...any) {
	// The payload limit is deliberate, and the password is in no file.
	if strings.HasPrefix(format, "Maximum payloads over") || strings.HasPrefix(format, "Plaintext passwords") {
		return
	}
	l.log.Warn(fmt.Sprintf(format, args...))
}

func (l *natsLogger) Errorf(format string, args ...any) {
	l.log.Error(fmt.Sprintf(format, args...))
}

func (l *natsLogger) Fatalf(format string, args ...any) {
	err := fmt.Errorf(format, args...)
	l.fatal.CompareAndSwap(nil, &err)
	l.log.Error(err.Error())
}

func (l *natsLogger) fatalError() error {
	if err := l.fatal.Load(); err != nil {
		return *err
	}
	return nil
}

func componentLogger(log *slog.Logger, component string) *slog.Logger {
	if log == nil {
		return slog.New(slog.DiscardHandler)
	}
	return log.With("component", component)
}
