// Package warehouse is Tallyhook's use of ClickHouse: the schema, the inserts
// of the sink, and read-only queries.
package warehouse

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/url"
	"os"
	"sync"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
	"github.com/ClickHouse/clickhouse-go/v2/lib/proto"

	"github.com/tallyhook/tallyhook/internal/pause"
)

const (
	// Database holds the views, which are all that readers may see.
	Database = "tallyhook"
	// StoreDatabase holds the tables, with their duplicates and raw payloads.
	StoreDatabase = "tallyhook_store"
)

// Options say how to reach ClickHouse.
type Options struct {
	// URL is clickhouse://user:password@host:9000, with ?secure=true for TLS.
	URL    string
	CAFile string
	// Cluster is the name under which the servers know each other. It is empty for one server and for ClickHouse Cloud.
	Cluster string
	Logger  *slog.Logger

	// onlyHost, if set, replaces the hosts of the URL.
	onlyHost string
}

// Warehouse is a connection pool with the rights of the writer.
type Warehouse struct {
	conn    driver.Conn
	options Options
	// version is that of the server when it was first reached.
	version proto.Version
	inCloud bool
	// committing is held for each insert on a cluster, where two that reach one table at once would fail.
	committing *sync.Mutex
}

// Open waits until the server answers.
func Open(ctx context.Context, options Options) (*Warehouse, error) {
	conn, err := options.open("", options.writerSettings())
	if err != nil {
		return nil, err
	}
	warehouse := &Warehouse{conn: conn, options: options, committing: new(sync.Mutex)}
	if err = warehouse.waitForServer(ctx); err == nil {
		err = warehouse.checkTopology(ctx)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("connect to ClickHouse: %w", err), conn.Close())
	}
	return warehouse, nil
}

func (w *Warehouse) waitForServer(ctx context.Context) error {
	return pause.UntilStarted(ctx, func() error {
		err := w.greet(ctx)
		if _, answered := errors.AsType[*clickhouse.Exception](err); answered {
			return pause.FinalError{Err: err}
		}
		return err
	}, func(err error) { w.options.Logger.Warn("waiting for ClickHouse", "error", err) })
}

func (w *Warehouse) greet(ctx context.Context) error {
	if err := w.conn.Ping(ctx); err != nil {
		return err
	}
	server, err := w.conn.ServerVersion()
	if err == nil {
		w.version = server.Version
	}
	return err
}

// Ready reports whether the server answers.
func (w *Warehouse) Ready(ctx context.Context) error {
	if w.conn.Ping(ctx) != nil {
		return errors.New("ClickHouse does not answer")
	}
	return nil
}

// Conn runs our own statements with the writer's rights. Users' SQL goes through a Reader.
func (w *Warehouse) Conn() driver.Conn { return w.conn }

// Close closes the connections.
func (w *Warehouse) Close() error { return w.conn.Close() }

func (o Options) open(database string, settings clickhouse.Settings) (driver.Conn, error) {
	parsed, err := o.parse(database, settings)
	if err != nil {
		return nil, err
	}
	conn, err := clickhouse.Open(parsed)
	return patientConn{conn}, err
}

// parse ignores a database in the URL: ours have fixed names, and may not exist yet.
func (o Options) parse(database string, settings clickhouse.Settings) (*clickhouse.Options, error) {
	parsed, err := clickhouse.ParseDSN(o.URL)
	if _, malformed := errors.AsType[*url.Error](err); malformed {
		// That error quotes the URL, password included.
		err = errors.New("it is not of the form clickhouse://user:password@host:9000")
	}
	if err != nil {
		return nil, fmt.Errorf("read the ClickHouse URL: %w", err)
	}
	if parsed.Protocol != clickhouse.Native {
		// Over HTTP a failed statement can come back as a 200.
		return nil, errors.New("the ClickHouse URL must name the native protocol: clickhouse://host:9000, or clickhouse://host:9440?secure=true")
	}
	if o.onlyHost != "" {
		parsed.Addr = []string{o.onlyHost}
	}
	parsed.Auth.Database = database
	if parsed.Settings == nil {
		parsed.Settings = clickhouse.Settings{}
	}
	maps.Copy(parsed.Settings, settings)
	if parsed.DialTimeout == 0 {
		parsed.DialTimeout = 10 * time.Second
	}
	if parsed.ReadTimeout == 0 {
		// The driver applies this to a whole statement, and its five minutes would end
		// a lock, or a migration or backup of large books. TCP notices a server that is gone.
		parsed.ReadTimeout = 7 * 24 * time.Hour
	}
	if parsed.MaxOpenConns == 0 {
		parsed.MaxOpenConns, parsed.MaxIdleConns = 16, 8
	}
	// Buffers of the size of the largest batch would otherwise stay with every idle connection.
	parsed.FreeBufOnConnRelease = true
	if o.CAFile != "" {
		if parsed.TLS, err = trusting(o.CAFile); err != nil {
			return nil, err
		}
	}
	return parsed, nil
}

func trusting(caFile string) (*tls.Config, error) {
	certificates, err := os.ReadFile(caFile)
	if err != nil {
		return nil, fmt.Errorf("read the ClickHouse CA file: %w", err)
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(certificates) {
		return nil, fmt.Errorf("the ClickHouse CA file %s holds no PEM certificate", caFile)
	}
	return &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}, nil
}
