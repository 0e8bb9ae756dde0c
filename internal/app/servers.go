package app

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"runtime"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/embedded"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

func (p *Process) openBroker(ctx context.Context) (err error) {
	if p.NATS.URL == "" {
		return errors.New("set TALLYHOOK_NATS_URL: only `tallyhook run` brings its own NATS")
	}
	options := broker.Options{
		URL: p.NATS.URL, CredsFile: p.NATS.CredsFile, CAFile: p.NATS.CAFile,
		Replicas: p.NATS.StreamReplicas, MaxBytes: p.NATS.StreamMaxBytes, Logger: p.Logger,
		Impatient: p.Roles == provider.Roles{Ingest: true},
	}
	if p.embeddedNATS != nil {
		options.InProcess = p.embeddedNATS
	}
	if p.broker, err = broker.Connect(ctx, options); err != nil {
		return err
	}
	p.readiness = append(p.readiness, p.broker.Ready)
	p.onClose(func() error { p.broker.Close(); return nil })
	return p.refuseMixedBooks(ctx, p.broker)
}

func (p *Process) warehouseOptions(url string) warehouse.Options {
	return warehouse.Options{URL: url, CAFile: p.ClickHouse.CAFile, Cluster: p.ClickHouse.Cluster, Logger: p.Logger}
}

func (p *Process) openWarehouse(ctx context.Context) (err error) {
	if p.ClickHouse.URL == "" {
		return errors.New("set TALLYHOOK_CLICKHOUSE_URL: only `tallyhook run` brings its own ClickHouse")
	}
	if p.warehouse, err = warehouse.Open(ctx, p.warehouseOptions(p.ClickHouse.URL)); err != nil {
		return err
	}
	p.readiness = append(p.readiness, p.warehouse.Ready)
	p.onClose(p.warehouse.Close)
	return nil
}

func (p *Process) openReader(context.Context) (err error) {
	if p.Inspection.ReaderURL == "" {
		p.Logger.Warn("queries run as the writer in read-only mode; set TALLYHOOK_CLICKHOUSE_READER_URL to a user that may read only the database tallyhook")
		p.reader = p.warehouse.RestrictedReader()
		return nil
	}
	p.reader, err = warehouse.NewReader(p.warehouseOptions(p.Inspection.ReaderURL))
	return err
}

// Migrate brings the schema up to date, and returns its version.
func Migrate(ctx context.Context, settings *Settings) (int64, error) {
	p := &Process{Settings: settings, Logger: settings.Log.Logger()}
	if err := p.openWarehouse(ctx); err != nil {
		return 0, err
	}
	defer p.warehouse.Close()
	return p.warehouse.Migrate(ctx)
}

// embedServers starts NATS and ClickHouse where no URL names an external one.
func (p *Process) embedServers(ctx context.Context) (err error) {
	if p.NATS.URL != "" && p.ClickHouse.URL != "" {
		return nil
	}
	if p.DataDir.Path == "" {
		if p.DataDir.Path, err = embedded.DefaultDataDir(); err != nil {
			return err
		}
	}
	folder, err := embedded.OpenDataDir(p.DataDir.Path)
	if err != nil {
		return err
	}
	p.onClose(folder.Close)
	p.DataDir.Path = folder.Path()

	if p.ClickHouse.URL == "" {
		if err := p.embedClickHouse(ctx); err != nil {
			return err
		}
	}
	if p.NATS.URL == "" {
		server, err := embedded.StartNATS(ctx, embedded.NATSOptions{Dir: filepath.Join(folder.Path(), "nats"), Logger: p.Logger})
		if err != nil {
			return err
		}
		p.onClose(func() error { server.Close(); return nil })
		if os.Getenv("GOMAXPROCS") == "" {
			// Go is slow to notice a thread that waits in an fsync, and would leave its core idle.
			runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 2)
		}
		p.embeddedNATS, p.NATS.URL = server, server.URL()
	}
	return nil
}

func (p *Process) embedClickHouse(ctx context.Context) error {
	library, err := embedded.FindEngine(ctx, embedded.EngineOptions{
		File: p.Engine.File, Checksum: p.Engine.Checksum, Registry: p.Engine.Registry, Progress: os.Stderr,
	})
	if err != nil {
		return err
	}
	server, err := embedded.StartClickHouse(ctx, embedded.ClickHouseOptions{
		Dir: filepath.Join(p.DataDir.Path, "clickhouse"), Library: library,
		Port: p.Engine.Port, HTTPPort: p.Engine.HTTPPort, Logger: p.Logger,
	})
	if err != nil {
		return err
	}
	p.onClose(server.Close)
	p.EmbeddedClickHouse, p.ClickHouse.URL, p.Inspection.ReaderURL = server, server.WriterURL(), server.ReaderURL()
	return nil
}
