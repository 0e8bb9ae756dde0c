// Package app wires the providers, the servers and the services into a process.
package app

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

	"github.com/gin-gonic/gin"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/sync/errgroup"

	"github.com/tallyhook/tallyhook/internal/books"
	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/embedded"
	"github.com/tallyhook/tallyhook/internal/ingestreport"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/serve"
	"github.com/tallyhook/tallyhook/internal/trouble"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/services/ingest"
)

// Process is what the roles in one process share: its connections, and the tasks that run until it stops.
type Process struct {
	*Settings
	Logger *slog.Logger
	// PublicURL, ConsoleURL and MetricsURL are the addresses that the listeners got.
	PublicURL, ConsoleURL, MetricsURL string
	// EmbeddedClickHouse and embeddedNATS are nil with external servers.
	EmbeddedClickHouse *embedded.ClickHouse
	embeddedNATS       *embedded.NATS

	registry      *prometheus.Registry
	ingestMetrics *ingest.Metrics
	inbox         *broker.Inbox
	recorder      *ingestreport.Recorder
	books         *books.Keeper
	broker        *broker.Broker
	warehouse     *warehouse.Warehouse
	reader        *warehouse.Reader
	trouble       *trouble.Monitor
	parts         provider.Parts

	readiness []serve.Check
	// tasks wait until startTasks hands them to running.
	running *errgroup.Group
	tasks   []func(context.Context) error
	closers []func() error
}

// Run starts the roles, calls started, and works until the context ends or a task fails.
func Run(ctx context.Context, settings *Settings, started func(*Process) error) (err error) {
	tuneGarbageCollector()
	// net/http prints a stray answer to the standard logger, and its body can hold personal data or voucher codes.
	log.SetOutput(io.Discard)
	p := &Process{Settings: settings, Logger: settings.Log.Logger(), registry: prometheus.NewRegistry()}
	p.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	defer func() {
		for _, closer := range slices.Backward(p.closers) {
			err = errors.Join(err, closer())
		}
	}()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	p.running, ctx = errgroup.WithContext(ctx)
	if err = p.start(ctx); err == nil {
		err = started(p)
	}
	if err != nil {
		stop()
		return errors.Join(err, p.running.Wait())
	}
	return errors.Join(p.startTasks(ctx), p.running.Wait())
}

func (p *Process) startTasks(ctx context.Context) error {
	for _, task := range p.tasks {
		p.running.Go(func() error { return task(ctx) })
	}
	p.tasks = nil
	return nil
}

type step struct {
	needed bool
	run    func(context.Context) error
}

func runSteps(ctx context.Context, steps []step) error {
	for _, step := range steps {
		if !step.needed {
			continue
		}
		if err := step.run(ctx); err != nil {
			return err
		}
	}
	return nil
}

// start opens the listeners last, once there is something behind them. An upgrade
// of the tables can take minutes, though, and `run` takes webhooks meanwhile.
func (p *Process) start(ctx context.Context) error {
	roles, all, upgrading := p.Roles, p.Roles == provider.AllRoles, false
	err := runSteps(ctx, []step{
		{roles.Ingest, p.requireRoute},
		{all, p.embedServers},
		{true, p.openBroker},
		{roles.Sink || roles.Console, p.openWarehouse},
		{true, p.openBooks},
		{roles.Console, p.openReader},
		{all, func(ctx context.Context) error {
			have, want, err := p.warehouse.SchemaVersions(ctx)
			upgrading = have > 0 && have < want
			return err
		}},
	})
	if err != nil {
		return err
	}
	return runSteps(ctx, []step{
		{upgrading, p.openProviders},
		{upgrading, p.startIngest},
		{upgrading, p.startTasks},
		{roles.Sink, p.startSink},
		{roles.Sink, p.tendBooks},
		{!upgrading, p.openProviders},
		{roles.Enricher, p.startEnricher},
		{roles.Enricher && p.Enricher.PollInterval > 0, p.startPolling},
		{roles.Console, p.startConsole},
		{roles.Console, p.startUpkeep},
		{roles.Ingest && !upgrading, p.startIngest},
		{!all, p.serveMetrics},
	})
}

// tuneGarbageCollector spends memory on speed, up to a soft limit. GOGC and GOMEMLIMIT override it.
func tuneGarbageCollector() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(400)
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(92 << 20)
	}
}

// AddTask adds work that begins once every role has started. An error of the task stops the process.
func (p *Process) AddTask(task func(context.Context) error) { p.tasks = append(p.tasks, task) }

func (p *Process) onClose(closer func() error) { p.closers = append(p.closers, closer) }

// listen binds at once, so that a busy port stops start-up, and returns the listener's URL.
func (p *Process) listen(ctx context.Context, setting, address string, handler http.Handler) (string, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return "", fmt.Errorf("%w\nStop what uses that address, or set %s%s", err, config.Prefix, setting)
	}
	p.onClose(func() error {
		_ = listener.Close() // The server has closed it, unless start-up failed.
		return nil
	})
	p.AddTask(func(ctx context.Context) error { return serve.HTTP(ctx, listener, handler, p.Logger) })
	bound, _ := listener.Addr().(*net.TCPAddr)
	if bound.IP.IsUnspecified() {
		return fmt.Sprintf("http://127.0.0.1:%d", bound.Port), nil
	}
	return "http://" + bound.String(), nil
}

func (p *Process) metricsHandler() http.Handler {
	return promhttp.HandlerFor(p.registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError})
}

func (p *Process) serveMetrics(ctx context.Context) (err error) {
	router := serve.NewRouter(p.readiness...)
	router.GET("/metrics", gin.WrapH(p.metricsHandler()))
	p.MetricsURL, err = p.listen(ctx, "METRICS_LISTEN", p.Metrics.Listen, router)
	return err
}
