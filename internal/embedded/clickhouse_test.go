package embedded

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// newOptions remembers a spare port in advance, since other programs compete for the usual one.
func newOptions(t *testing.T) ClickHouseOptions {
	t.Helper()
	library, err := realEngine()
	require.NoError(t, err)
	dir := filepath.Join(t.TempDir(), `Zoë's "books" <&> {a} 100%`)
	require.NoError(t, os.Mkdir(dir, 0o700))
	rememberPort(t, dir, freePort())
	return ClickHouseOptions{Dir: dir, Library: library}
}

func rememberPort(t *testing.T, dir string, port int) {
	t.Helper()
	require.NoError(t, writePrivateFile(filepath.Join(dir, portFile), strconv.Itoa(port)))
}

func freePort() int {
	for {
		if port := sparePort(); checkPort(port) == nil {
			return port
		}
	}
}

func occupy(t *testing.T, port int) net.Listener {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", loopbackAddr(port))
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

func start(t *testing.T, opts ClickHouseOptions) *ClickHouse {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	server, err := StartClickHouse(ctx, opts)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, server.Close()) })
	return server
}

func connect(t *testing.T, url string) clickhouse.Conn {
	t.Helper()
	opts, err := clickhouse.ParseDSN(url)
	require.NoError(t, err)
	conn, err := clickhouse.Open(opts)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func execute(t *testing.T, conn clickhouse.Conn, queries ...string) {
	t.Helper()
	for _, query := range queries {
		require.NoError(t, conn.Exec(t.Context(), query), query)
	}
}

func selectText(t *testing.T, conn clickhouse.Conn, query string) (text string) {
	t.Helper()
	require.NoError(t, conn.QueryRow(t.Context(), query).Scan(&text), query)
	return text
}

// storeReceipt stores a receipt for 10 and updates it to 12.99.
func storeReceipt(t *testing.T, writerURL string) {
	t.Helper()
	execute(t, connect(t, writerURL),
		"CREATE DATABASE tallyhook_store",
		`CREATE TABLE tallyhook_store.receipts (id String, version UInt8, amount Decimal(18, 5))
			ENGINE = ReplacingMergeTree(version) ORDER BY id`,
		`CREATE VIEW tallyhook.receipts DEFINER = CURRENT_USER SQL SECURITY DEFINER
			AS SELECT id, amount FROM tallyhook_store.receipts FINAL`,
		"INSERT INTO tallyhook_store.receipts SELECT 'a', 1, '10'",
		"INSERT INTO tallyhook_store.receipts SELECT 'a', 2, '12.99'")
}

func assertReceipt(t *testing.T, server *ClickHouse) {
	t.Helper()
	assert.Equal(t, "12.99", selectText(t, connect(t, server.ReaderURL()), "SELECT toString(sum(amount)) FROM receipts"))
}

func TestClickHouseKeepsDataPortAndPasswordsAcrossRestart(t *testing.T) {
	t.Parallel()
	var log transcript
	opts := newOptions(t)
	opts.Logger = log.logger()
	first := start(t, opts)
	storeReceipt(t, first.WriterURL())
	assert.Empty(t, first.HTTPAddr())

	require.NoError(t, first.Close())
	assert.False(t, first.process.Load().running())

	second := start(t, opts)
	assert.Equal(t, first.WriterURL(), second.WriterURL())
	assert.Equal(t, first.ReaderURL(), second.ReaderURL())
	assertReceipt(t, second)
	assert.Empty(t, log.String())

	for _, name := range []string{writerPasswordFile, readerPasswordFile, usersFile} {
		info, err := os.Stat(filepath.Join(opts.Dir, name))
		require.NoError(t, err)
		assert.Equal(t, os.FileMode(0o600), info.Mode().Perm(), name)
	}
}

func TestClickHouseRestartsAfterCrash(t *testing.T) {
	t.Parallel()
	var log transcript
	opts := newOptions(t)
	opts.Logger = log.logger()
	server := start(t, opts)
	storeReceipt(t, server.WriterURL())

	crashed := server.PID()
	require.NoError(t, syscall.Kill(crashed, syscall.SIGKILL))
	require.Eventually(t, func() bool { return server.PID() != crashed }, patience, tick)

	assertReceipt(t, server)
	assert.Contains(t, log.String(), "signal: killed")
}

func TestClickHouseEndsWithKilledParent(t *testing.T) {
	t.Parallel()
	opts := newOptions(t)
	executable, err := os.Executable()
	require.NoError(t, err)
	parent := exec.CommandContext(t.Context(), executable, opts.Library)
	parent.Env = append(os.Environ(), parentDirVariable+"="+opts.Dir)
	parent.Stderr = os.Stderr
	_, err = parent.StdinPipe()
	require.NoError(t, err)
	stdout, err := parent.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, parent.Start())
	var (
		orphan    int
		writerURL string
	)
	_, err = fmt.Fscanln(bufio.NewReader(stdout), &orphan, &writerURL)
	require.NoError(t, err)
	storeReceipt(t, writerURL)

	require.NoError(t, syscall.Kill(parent.Process.Pid, syscall.SIGKILL))
	require.Error(t, parent.Wait())

	server := start(t, opts)
	assert.Equal(t, writerURL, server.WriterURL(), "the orphan has left the port")
	assert.NotEqual(t, orphan, server.PID())
	assertReceipt(t, server)
}

func nicenessOf(t *testing.T, pid int) int {
	t.Helper()
	output, err := exec.CommandContext(t.Context(), "ps", "-o", "nice=", "-p", strconv.Itoa(pid)).Output()
	require.NoError(t, err)
	nice, err := strconv.Atoi(strings.TrimSpace(string(output)))
	require.NoError(t, err)
	return nice
}

func TestClickHouseChildIsIsolated(t *testing.T) {
	t.Setenv("TALLYHOOK_UBER_CLIENT_SECRET", "secret")
	opts := newOptions(t)
	server := start(t, opts)
	pid := server.PID()

	assert.NotContains(t, strings.Join(server.process.Load().cmd.Environ(), "\n"), "TALLYHOOK_")
	group, err := syscall.Getpgid(pid)
	require.NoError(t, err)
	assert.Equal(t, pid, group)
	assert.Equal(t, min(nicenessOf(t, os.Getpid())+engineNiceness, 19), nicenessOf(t, pid))

	require.NoError(t, syscall.Kill(pid, syscall.SIGTERM))
	require.NoError(t, syscall.Kill(pid, syscall.SIGINT))
	storeReceipt(t, server.WriterURL())
	assert.Equal(t, pid, server.PID())

	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	_, err = StartClickHouse(ctx, opts)
	require.ErrorContains(t, err, "another ClickHouse to leave "+opts.Dir)
}

func TestClickHouseOutlivesClientsThatFail(t *testing.T) {
	t.Parallel()
	var log transcript
	opts := newOptions(t)
	opts.Logger = log.logger()
	server := start(t, opts)
	engine := server.process.Load()

	require.Error(t, connect(t, server.url(ReaderUser, "mistyped")).Ping(t.Context()))
	require.Error(t, connect(t, server.ReaderURL()+"/mistyped").Ping(t.Context()))

	// A client that is killed resets its connection.
	var socket *net.TCPConn
	client, err := clickhouse.ParseDSN(server.ReaderURL())
	require.NoError(t, err)
	client.DialContext = func(_ context.Context, addr string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", addr)
		socket, _ = conn.(*net.TCPConn)
		return conn, err
	}
	killed, err := clickhouse.Open(client)
	require.NoError(t, err)
	require.NoError(t, killed.Ping(t.Context()))
	require.NoError(t, socket.SetLinger(0))
	require.NoError(t, killed.Close())

	impatient, cancel := context.WithCancel(t.Context())
	defer time.AfterFunc(100*time.Millisecond, cancel).Stop()
	require.Error(t, connect(t, server.ReaderURL()).Exec(impatient, "SELECT * FROM numbers(1e12)"))

	storeReceipt(t, server.WriterURL())
	assertReceipt(t, server)
	assert.True(t, engine.running())
	assert.Empty(t, log.String())
}

func TestClickHouseInstancesRaceForOnePort(t *testing.T) {
	t.Parallel()
	var (
		log     transcript
		starts  sync.WaitGroup
		servers [3]*ClickHouse
		errs    [3]error
	)
	contested := freePort()
	for i := range servers {
		opts := newOptions(t)
		opts.Logger = log.logger()
		rememberPort(t, opts.Dir, contested)
		starts.Go(func() { servers[i], errs[i] = StartClickHouse(t.Context(), opts) })
	}
	starts.Wait()

	ports := map[int]bool{}
	for i, server := range servers {
		if !assert.NoError(t, errs[i]) {
			continue
		}
		assert.NoError(t, connect(t, server.WriterURL()).Ping(t.Context()))
		remembered, _ := readPort(filepath.Join(server.launcher.dir, portFile))
		assert.Equal(t, server.port, remembered)
		ports[server.port] = true
		assert.NoError(t, server.Close())
	}
	assert.Len(t, ports, len(servers))
	assert.Contains(t, log.String(), fmt.Sprintf("old_port=%d", contested))
}

func TestClickHouseServesHTTPWhenAsked(t *testing.T) {
	t.Parallel()
	opts := newOptions(t)
	opts.Port, opts.HTTPPort = freePort(), freePort()
	server := start(t, opts)
	assert.Equal(t, loopbackAddr(opts.Port), server.Addr())

	password, err := os.ReadFile(server.ReaderPasswordFile())
	require.NoError(t, err)
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, "http://"+server.HTTPAddr(),
		strings.NewReader("SELECT currentDatabase()"))
	require.NoError(t, err)
	request.Close = true
	request.SetBasicAuth(ReaderUser, strings.TrimSpace(string(password)))
	response, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	assert.Equal(t, "tallyhook\n", string(body))
}

func TestClickHouseSaysWhyItCannotStart(t *testing.T) {
	t.Parallel()
	taken := freePort()
	occupy(t, taken)
	for name, test := range map[string]struct {
		spoil func(*testing.T, *ClickHouseOptions)
		want  string
	}{
		"port in use": {
			func(_ *testing.T, opts *ClickHouseOptions) { opts.Port = taken },
			fmt.Sprintf("port %d is in use", taken),
		},
		"HTTP port in use": {
			func(_ *testing.T, opts *ClickHouseOptions) { opts.HTTPPort = taken },
			fmt.Sprintf("HTTP: port %d is in use", taken),
		},
		"port out of range": {
			func(_ *testing.T, opts *ClickHouseOptions) { opts.Port = 70000 },
			"invalid port",
		},
		"missing library": {
			func(_ *testing.T, opts *ClickHouseOptions) { opts.Library = filepath.Join(opts.Dir, "absent.so") },
			"absent.so",
		},
		"damaged metadata": {
			func(t *testing.T, opts *ClickHouseOptions) {
				metadata := filepath.Join(opts.Dir, "data", "metadata")
				require.NoError(t, os.MkdirAll(metadata, 0o700))
				require.NoError(t, os.WriteFile(filepath.Join(metadata, "tallyhook.sql"), []byte("ATTACH nonsense"), 0o600))
			},
			"Syntax error",
		},
	} {
		t.Run(name, func(t *testing.T) {
			opts := newOptions(t)
			test.spoil(t, &opts)
			_, err := StartClickHouse(t.Context(), opts)
			require.ErrorContains(t, err, test.want)
		})
	}
}
