package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"log/slog"
	"net"
	"net/http"
	"os"
	"runtime/debug"
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/sync/errgroup"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/serve"
)

// process is what the roles in one process share: connections, opened when
// first needed, and the tasks that run until it stops.
type process struct {
	*settings
	log      *slog.Logger
	registry *prometheus.Registry
	connections

	// publicURL and consoleURL are where the listeners ended up.
	publicURL, consoleURL string
	// allRoles is set under `run` and `demo`.
	allRoles bool

	checks  []serve.Check
	tasks   []func(context.Context) error
	closers []func() error
}

type startFunc func(context.Context, *process) error

func newProcess(settings *settings) *process {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return &process{settings: settings, log: newLogger(settings.log), registry: registry}
}

func newLogger(settings config.Log) *slog.Logger {
	var level slog.Level
	_ = level.UnmarshalText([]byte(settings.Level)) // The setting takes only known levels.
	options := &slog.HandlerOptions{Level: level}
	if settings.Format == "json" {
		return slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, options))
}

// run takes the steps in order, runs the tasks that they added until the
// context ends or one fails, and then closes what they opened.
func (p *process) run(ctx context.Context, steps ...startFunc) (err error) {
	tuneGarbageCollector()
	// net/http prints a stray answer to the standard logger, and its body can hold personal data or voucher codes.
	log.SetOutput(io.Discard)
	defer func() {
		for _, closer := range slices.Backward(p.closers) {
			err = errors.Join(err, closer())
		}
	}()
	for _, step := range steps {
		if err := step(ctx, p); err != nil {
			return err
		}
	}
	group, ctx := errgroup.WithContext(ctx)
	for _, task := range p.tasks {
		group.Go(func() error { return task(ctx) })
	}
	return group.Wait()
}

// tuneGarbageCollector spends memory on speed, up to a soft limit. GOGC and GOMEMLIMIT override it.
func tuneGarbageCollector() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(400)
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(100 << 20)
	}
}

func (p *process) addTask(task func(context.Context) error) { p.tasks = append(p.tasks, task) }

func (p *process) onClose(closer func() error) { p.closers = append(p.closers, closer) }

type serverFunc func(context.Context, net.Listener, http.Handler, *slog.Logger) error

// listen binds at once, so that a busy port stops start-up, and returns the listener's URL.
func (p *process) listen(ctx context.Context, setting, address string, handler http.Handler, server serverFunc) (string, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return "", fmt.Errorf("%w\nStop what uses that address, or set %s%s", err, config.Prefix, setting)
	}
	p.onClose(func() error {
		_ = listener.Close() // The server has closed it, unless start-up failed.
		return nil
	})
	p.addTask(func(ctx context.Context) error { return server(ctx, listener, handler, p.log) })
	bound, _ := listener.Addr().(*net.TCPAddr)
	if bound.IP.IsUnspecified() {
		return fmt.Sprintf("http://127.0.0.1:%d", bound.Port), nil
	}
	return "http://" + bound.String(), nil
}

func (p *process) metricsHandler() http.Handler {
	return promhttp.HandlerFor(p.registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError})
}
