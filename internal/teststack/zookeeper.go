package teststack

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/embedded"
)

// ZooKeeper starts Debian's server, and returns its port.
func ZooKeeper(t testing.TB) (port int) {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	address := listener.Addr().String()
	require.NoError(t, listener.Close())
	_, portText, _ := net.SplitHostPort(address)
	folder := t.TempDir()
	config := filepath.Join(folder, "zoo.cfg")
	require.NoError(t, os.WriteFile(config, fmt.Appendf(nil, "dataDir=%s\nclientPortAddress=127.0.0.1\nclientPort=%s\nadmin.enableServer=false\n", folder, portText), 0o600))
	const jars = "/usr/share/java/"
	require.FileExists(t, jars+"zookeeper.jar", "install libzookeeper-java")
	server := exec.CommandContext(context.WithoutCancel(t.Context()), "java", "-cp", jars+"zookeeper.jar:"+jars+"slf4j-simple.jar", "org.apache.zookeeper.server.ZooKeeperServerMain", config)
	require.NoError(t, server.Start())
	t.Cleanup(func() { _, _ = server.Process.Kill(), server.Wait() })
	require.Eventually(t, func() bool {
		connection, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
		return err == nil && connection.Close() == nil
	}, Patience, Tick)
	port, err = strconv.Atoi(portText)
	require.NoError(t, err)
	return port
}

const (
	// Outside a replicated database, a table's path in ZooKeeper cannot come from its UUID.
	replicaConfig = `<clickhouse>
		<zookeeper><node><host>127.0.0.1</host><port>%d</port></node></zookeeper>
		<macros><replica>%s</replica></macros>
		<default_replica_path>/tables/{database}/{table}</default_replica_path>
		<keeper_map_path_prefix>/maps</keeper_map_path_prefix>
	</clickhouse>`
	replicaGrants = `<clickhouse><users><tallyhook><grants replace="replace"><query>GRANT ALL ON *.*</query></grants></tallyhook></users></clickhouse>`
)

// Replica starts a server that uses the ZooKeeper. It cannot exchange rows with another, so its replicated tables stay read-only.
func Replica(t testing.TB, zooKeeperPort int, name string) *embedded.ClickHouse {
	t.Helper()
	folder := t.TempDir()
	for subfolder, text := range map[string]string{"config.d": fmt.Sprintf(replicaConfig, zooKeeperPort, name), "users.d": replicaGrants} {
		require.NoError(t, os.Mkdir(filepath.Join(folder, subfolder), 0o700))
		require.NoError(t, os.WriteFile(filepath.Join(folder, subfolder, "replica.xml"), []byte(text), 0o600))
	}
	server, err := embedded.StartClickHouse(t.Context(), embedded.ClickHouseOptions{Dir: folder, Library: Engine(t)})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, server.Close()) })
	return server
}
