// Package teststack starts real NATS and ClickHouse servers for tests.
package teststack

import (
	"context"
	"log/slog"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/embedded"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// Patience is how long a test waits for a condition. It measures nothing: it only ends a test that has failed.
const Patience = 90 * time.Second

// Tick is how often a condition is checked.
const Tick = 50 * time.Millisecond

// A test binary is its own ClickHouse engine, as the product is.
func init() { embedded.ServeEngineIfChild() }

var engine = sync.OnceValues(func() (string, error) {
	return embedded.FindEngine(context.Background(), embedded.EngineOptions{
		File:     os.Getenv("TALLYHOOK_ENGINE_FILE"),
		Checksum: os.Getenv("TALLYHOOK_ENGINE_CHECKSUM"),
		Registry: os.Getenv("TALLYHOOK_ENGINE_REGISTRY"),
		Progress: os.Stderr,
	})
})

// Engine returns the path of the ClickHouse library, which the first call downloads.
func Engine(t testing.TB) string {
	t.Helper()
	library, err := engine()
	require.NoError(t, err)
	return library
}

// Logger logs to the test until it ends.
func Logger(t testing.TB) *slog.Logger {
	output := &testOutput{t: t}
	t.Cleanup(func() {
		output.mutex.Lock()
		defer output.mutex.Unlock()
		output.ended = true
	})
	return slog.New(slog.NewTextHandler(output, nil))
}

type testOutput struct {
	t     testing.TB
	mutex sync.Mutex
	ended bool
}

func (o *testOutput) Write(line []byte) (int, error) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if o.ended {
		return len(line), nil
	}
	return o.t.Output().Write(line)
}

// NATS starts a server that stops with the test.
func NATS(t testing.TB) *embedded.NATS {
	t.Helper()
	server, err := embedded.StartNATS(t.Context(), embedded.NATSOptions{Dir: t.TempDir(), Logger: Logger(t)})
	require.NoError(t, err)
	t.Cleanup(server.Close)
	return server
}

// Broker connects to a new server.
func Broker(t testing.TB) *broker.Broker {
	t.Helper()
	return Connect(t, broker.Options{URL: NATS(t).URL()})
}

// Connect opens a connection that closes with the test.
func Connect(t testing.TB, options broker.Options) *broker.Broker {
	t.Helper()
	options.Logger = Logger(t)
	connection, err := broker.Connect(t.Context(), options)
	require.NoError(t, err)
	t.Cleanup(connection.Close)
	return connection
}

// ClickHouse starts an empty server that stops with the test.
func ClickHouse(t testing.TB) *embedded.ClickHouse {
	t.Helper()
	server, err := embedded.StartClickHouse(t.Context(), embedded.ClickHouseOptions{Dir: t.TempDir(), Library: Engine(t), Logger: Logger(t)})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, server.Close()) })
	return server
}

// Store is a migrated ClickHouse server, with its writer and its read-only user.
type Store struct {
	*warehouse.Warehouse
	Server *embedded.ClickHouse
	Reader *warehouse.Reader
}

// Warehouse starts a server and migrates it.
func Warehouse(t testing.TB) Store {
	t.Helper()
	store := Store{Server: ClickHouse(t)}
	var err error
	store.Warehouse, err = warehouse.Open(t.Context(), warehouse.Options{URL: store.Server.WriterURL(), Logger: Logger(t)})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, store.Close()) })
	_, err = store.Migrate(t.Context())
	require.NoError(t, err)
	store.Reader, err = warehouse.NewReader(warehouse.Options{URL: store.Server.ReaderURL()})
	require.NoError(t, err)
	return store
}
