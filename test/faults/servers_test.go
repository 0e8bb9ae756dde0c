package faults

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/embedded"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

// serverVariable makes the test binary a NATS or ClickHouse server that can be killed.
const serverVariable = "FAULTS_SERVER"

func TestMain(m *testing.M) {
	var err error
	switch os.Getenv(serverVariable) {
	case "nats":
		err = serveNATS(os.Args[1])
	case "clickhouse":
		err = serveClickHouse(os.Args[1], os.Args[2], os.Args[3])
	default:
		os.Exit(m.Run())
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func serveNATS(configFile string) error {
	options, err := server.ProcessConfigFile(configFile)
	if err != nil {
		return err
	}
	node, err := server.NewServer(options)
	if err != nil {
		return err
	}
	node.ConfigureLogger()
	node.Start()
	node.WaitForShutdown()
	return nil
}

func serveClickHouse(folder, library, port string) error {
	number, err := strconv.Atoi(port)
	if err != nil {
		return err
	}
	engine, err := embedded.StartClickHouse(context.Background(), embedded.ClickHouseOptions{Dir: folder, Library: library, Port: number})
	if err != nil {
		return err
	}
	fmt.Println(engine.WriterURL(), engine.ReaderURL())
	select {}
}

// restartable is a process that can be started again as it was.
type restartable struct {
	*harness.Process
	launch func() *harness.Process
}

func newRestartable(launch func() *harness.Process) *restartable {
	return &restartable{Process: launch(), launch: launch}
}

func (r *restartable) startAgain() { r.Process = r.launch() }

func startProgram(t testing.TB, environment []string, program string, args ...string) *harness.Process {
	command := exec.CommandContext(context.WithoutCancel(t.Context()), program, args...)
	command.Env = environment
	return harness.StartCommand(t, command)
}

func startServer(t testing.TB, kind string, args ...string) *harness.Process {
	return startProgram(t, append(os.Environ(), serverVariable+"="+kind), os.Args[0], args...)
}

type natsNode struct {
	*restartable
	address, monitor string
	disk             harness.Disk
}

// No node tells clients of the others, or they would find a way around the proxies.
const natsConfig = `
server_name: %s
listen: %s
http: %s
max_payload: 32MB
max_pending: 256MB
lame_duck_grace_period: 2s
lame_duck_duration: 30s
jetstream { store_dir: %q, sync_interval: always, max_file_store: 1TB }
cluster { name: faults, listen: %s, routes: [%s], no_advertise: true }
`

func startNATSCluster(t testing.TB) map[string]*natsNode {
	routes := []string{harness.FreeAddress(t), harness.FreeAddress(t), harness.FreeAddress(t)}
	nodes := map[string]*natsNode{}
	for i, route := range routes {
		name, folder := fmt.Sprint("nats-", i), t.TempDir()
		node := &natsNode{address: harness.FreeAddress(t), monitor: harness.FreeAddress(t), disk: harness.NewDisk(t, 400)}
		config := fmt.Appendf(nil, natsConfig, name, node.address, node.monitor, node.disk.Path, route, `"nats://`+strings.Join(routes, `", "nats://`)+`"`)
		require.NoError(t, os.WriteFile(filepath.Join(folder, "nats.conf"), config, 0o600))
		node.restartable = newRestartable(func() *harness.Process { return startServer(t, "nats", filepath.Join(folder, "nats.conf")) })
		nodes[name] = node
	}
	return nodes
}

type clickHouseNode struct {
	*restartable
	address, writerURL, readerURL string
}

func startClickHouse(t testing.TB) *clickHouseNode {
	node, folder := &clickHouseNode{address: harness.FreeAddress(t)}, t.TempDir()
	_, port, err := net.SplitHostPort(node.address)
	require.NoError(t, err)
	node.restartable = newRestartable(func() *harness.Process {
		process := startServer(t, "clickhouse", folder, teststack.Engine(t), port)
		require.Eventually(t, func() bool { return strings.HasSuffix(process.Output(), "\n") }, teststack.Patience, teststack.Tick)
		_, err := fmt.Sscan(process.Output(), &node.writerURL, &node.readerURL)
		require.NoError(t, err)
		require.Contains(t, node.writerURL, node.address, process.Output())
		return process
	})
	return node
}

// crash kills the engine, and the process that would restart it. That one is
// frozen first, since the engine shuts down in good order when it goes.
func (n *clickHouseNode) crash(t testing.TB) {
	engine := n.ChildPID(t)
	n.Signal(syscall.SIGSTOP)
	require.NoError(t, syscall.Kill(engine, syscall.SIGKILL))
	n.Kill()
}
