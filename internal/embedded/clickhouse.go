package embedded

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"

	"github.com/tallyhook/tallyhook/internal/pause"
)

const (
	// ReaderUser can read the database "tallyhook", which is also its default one.
	ReaderUser = "tallyhook_reader"
	writerUser = "tallyhook"

	firstRestartPause = 100 * time.Millisecond
	maxRestartPause   = 15 * time.Second
	// An engine that has run this long is not in a loop of crashes.
	steadyUptime = time.Minute
)

// ClickHouseOptions configures [StartClickHouse].
type ClickHouseOptions struct {
	// Dir holds the data, the passwords and the configuration.
	Dir string
	// Library is the engine, as [FindEngine] returns it.
	Library string
	// Port serves the native protocol. Zero means the one remembered in Dir,
	// at first 9000, and another if that is in use. Any other value is strict.
	Port int
	// HTTPPort serves HTTP. Zero leaves it closed, since any web page can
	// send requests to a loopback port.
	HTTPPort int
	// Logger gets warnings and errors. Nil discards them.
	Logger *slog.Logger
}

// ClickHouse is a server in a child process, restarted on the same port if it crashes.
type ClickHouse struct {
	launcher  launcher
	port      int
	passwords passwords
	process   atomic.Pointer[engineProcess]
	close     func() error
}

// StartClickHouse returns once the server answers queries and has the database
// "tallyhook". ctx bounds only the start.
func StartClickHouse(ctx context.Context, opts ClickHouseOptions) (*ClickHouse, error) {
	l, err := newLauncher(ctx, opts)
	if err != nil {
		return nil, fmt.Errorf("start ClickHouse: %w", err)
	}
	c := &ClickHouse{launcher: l, port: opts.Port}
	if err := c.start(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("start ClickHouse: %w", err), l.lock.Close())
	}

	running, stop := context.WithCancel(context.WithoutCancel(ctx))
	var background sync.WaitGroup
	background.Go(func() { c.supervise(running) })
	background.Go(func() { c.enforceCeilings(running, ceilingCheckInterval, readerMaxSeconds, readerMaxBytes) })
	c.close = sync.OnceValue(func() error {
		stop()
		background.Wait()
		c.process.Load().stop()
		return l.lock.Close()
	})
	return c, nil
}

func newLauncher(ctx context.Context, opts ClickHouseOptions) (launcher, error) {
	switch {
	case !childHookInstalled.Load():
		return launcher{}, errors.New("main or TestMain must call embedded.ServeEngineIfChild first")
	case opts.Library == "":
		return launcher{}, errors.New("no engine library is given")
	case opts.HTTPPort != 0 && opts.HTTPPort == opts.Port:
		return launcher{}, fmt.Errorf("port %d cannot serve both the native protocol and HTTP", opts.Port)
	}
	library, err := filepath.Abs(opts.Library)
	if err != nil {
		return launcher{}, err
	}
	dir, err := makePrivateDir(opts.Dir)
	if err != nil {
		return launcher{}, fmt.Errorf("create its folder: %w", err)
	}
	lock, err := lockFolder(ctx, dir)
	if err != nil {
		return launcher{}, err
	}
	log := componentLogger(opts.Logger, "clickhouse")
	return launcher{dir: dir, library: library, httpPort: opts.HTTPPort, lock: lock, log: log}, nil
}

func (c *ClickHouse) start(ctx context.Context) (err error) {
	l := c.launcher
	if l.httpPort != 0 {
		if err := checkPort(l.httpPort); err != nil {
			return fmt.Errorf("listen for HTTP: %w", err)
		}
	}
	if err := removeFollowedLinks(filepath.Join(l.dir, "data")); err != nil {
		return err
	}
	if c.passwords, err = prepareFolder(l.dir, l.httpPort != 0); err != nil {
		return fmt.Errorf("write its configuration: %w", err)
	}
	var p *engineProcess
	if c.port == 0 {
		p, c.port, err = l.launchOnStablePort(ctx)
	} else {
		p, err = l.launchIfFree(ctx, c.port)
	}
	if err != nil {
		return err
	}
	// The reader cannot log in until its default database exists.
	if err := c.exec(ctx, "CREATE DATABASE IF NOT EXISTS tallyhook"); err != nil {
		p.stop()
		return fmt.Errorf("create the database: %w", err)
	}
	c.process.Store(p)
	return nil
}

func (c *ClickHouse) exec(ctx context.Context, query string) error {
	conn, err := clickhouse.Open(&clickhouse.Options{
		Addr: []string{c.Addr()},
		Auth: clickhouse.Auth{Username: writerUser, Password: c.passwords.writer},
	})
	if err != nil {
		return err
	}
	return errors.Join(conn.Exec(ctx, query), conn.Close())
}

// supervise never gives up: meanwhile events wait in the broker, and the cause,
// such as a full disk, may pass.
func (c *ClickHouse) supervise(ctx context.Context) {
	log := c.launcher.log
	wait := firstRestartPause
	for {
		p, since := c.process.Load(), time.Now()
		select {
		case <-ctx.Done():
			return
		case <-p.exited:
		}
		log.Error("ClickHouse stopped; restarting it", "cause", p.exitCause())
		if time.Since(since) > steadyUptime {
			wait = firstRestartPause
		}
		for pause.For(ctx, wait) == nil {
			wait = min(2*wait, maxRestartPause)
			next, err := c.launcher.launchIfFree(ctx, c.port)
			if err == nil {
				c.process.Store(next)
				log.Info("ClickHouse is running again")
				break
			}
			if ctx.Err() == nil {
				log.Error("ClickHouse did not restart", "error", err, "retry_in", wait)
			}
		}
		if ctx.Err() != nil {
			return
		}
	}
}

// WriterURL connects as the owner of the databases "tallyhook" and "tallyhook_store".
func (c *ClickHouse) WriterURL() string { return c.url(writerUser, c.passwords.writer) }

// ReaderURL connects as [ReaderUser].
func (c *ClickHouse) ReaderURL() string { return c.url(ReaderUser, c.passwords.reader) }

func (c *ClickHouse) url(user, password string) string {
	return (&url.URL{Scheme: "clickhouse", User: url.UserPassword(user, password), Host: c.Addr()}).String()
}

// Addr returns the host and port of the native protocol.
func (c *ClickHouse) Addr() string { return loopbackAddr(c.port) }

// HTTPAddr returns the host and port of HTTP, or "" if that is closed.
func (c *ClickHouse) HTTPAddr() string {
	if c.launcher.httpPort == 0 {
		return ""
	}
	return loopbackAddr(c.launcher.httpPort)
}

// ReaderPasswordFile returns the file whose one line is the password of [ReaderUser].
func (c *ClickHouse) ReaderPasswordFile() string {
	return filepath.Join(c.launcher.dir, readerPasswordFile)
}

// Warning says why the workaround for client errors is not applied to the running engine. It is "" if it is applied.
func (c *ClickHouse) Warning() string {
	if warning := c.process.Load().output.warning.Load(); warning != nil {
		return *warning
	}
	return ""
}

// PID returns the id of the engine's latest process.
func (c *ClickHouse) PID() int { return c.process.Load().cmd.Process.Pid }

// Close stops the server and waits for it. It may be called more than once.
func (c *ClickHouse) Close() error { return c.close() }
