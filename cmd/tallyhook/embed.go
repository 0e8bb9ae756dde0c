package main

import (
	"context"
	"os"
	"path/filepath"
	"runtime"

	"github.com/tallyhook/tallyhook/internal/embedded"
)

// embedServers starts NATS and ClickHouse where no URL names an external one.
func embedServers(ctx context.Context, p *process) (err error) {
	if p.nats.URL != "" && p.clickHouse.URL != "" {
		return nil
	}
	if p.dataDir.Path == "" {
		if p.dataDir.Path, err = embedded.DefaultDataDir(); err != nil {
			return err
		}
	}
	folder, err := embedded.OpenDataDir(p.dataDir.Path)
	if err != nil {
		return err
	}
	p.onClose(folder.Close)
	p.dataDir.Path = folder.Path()

	if p.clickHouse.URL == "" {
		if err := embedClickHouse(ctx, p); err != nil {
			return err
		}
	}
	if p.nats.URL == "" {
		server, err := embedded.StartNATS(ctx, embedded.NATSOptions{Dir: filepath.Join(folder.Path(), "nats"), Logger: p.log})
		if err != nil {
			return err
		}
		p.onClose(func() error { server.Close(); return nil })
		if os.Getenv("GOMAXPROCS") == "" {
			// Go is slow to notice a thread that waits in an fsync, and would leave its core idle.
			runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 2)
		}
		p.embeddedNATS, p.nats.URL = server, server.URL()
	}
	return nil
}

func embedClickHouse(ctx context.Context, p *process) error {
	library, err := embedded.FindEngine(ctx, embedded.EngineOptions{
		File: p.engine.File, Checksum: p.engine.Checksum, Registry: p.engine.Registry, Progress: os.Stderr,
	})
	if err != nil {
		return err
	}
	server, err := embedded.StartClickHouse(ctx, embedded.ClickHouseOptions{
		Dir: filepath.Join(p.dataDir.Path, "clickhouse"), Library: library,
		Port: p.engine.Port, HTTPPort: p.engine.HTTPPort, Logger: p.log,
	})
	if err != nil {
		return err
	}
	p.onClose(server.Close)
	p.embeddedClickHouse, p.clickHouse.URL, p.reader.URL = server, server.WriterURL(), server.ReaderURL()
	return nil
}
