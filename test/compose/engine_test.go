// Package compose_test runs deploy/compose.yaml on a Docker engine of its own, in
// a network namespace with no way out. It needs Linux, root, dockerd, Compose 2.24
// or later and a static busybox; it pulls nothing, and touches no other engine.
package compose_test

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/deploy/rig"
	"github.com/tallyhook/tallyhook/test/harness"
)

// folderVariable marks the copy of the test that runs inside the namespaces, and names its folder.
const folderVariable = "COMPOSE_TEST_FOLDER"

// runIsolated prepares what needs the network, then runs the test again in new namespaces.
// However that copy ends, the engine and its containers end with it.
func runIsolated(t *testing.T) {
	require.Zero(t, os.Geteuid(), "starting a Docker engine needs root")
	// Not the test's own folder, whose long name would not fit in a socket's address.
	folder, err := os.MkdirTemp("", "engine")
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, os.RemoveAll(folder)) })
	stageImages(t, filepath.Join(folder, "images"))
	inner := exec.CommandContext(t.Context(), "unshare", "--net", "--mount", "--pid", "--kill-child", "--mount-proc",
		// The shell is there to reap orphans.
		"sh", "-c", `"$@"; exit`, "sh", os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	inner.Env, inner.Stdout, inner.Stderr = append(os.Environ(), folderVariable+"="+folder), os.Stdout, os.Stderr
	require.NoError(t, inner.Run())
}

type engine struct {
	variables []string
	// compose is the plugin, or else the same program under its own name.
	compose []string
}

func startEngine(t *testing.T, folder string) engine {
	rig.Run(t, "", nil, "ip", "link", "set", "lo", "up")
	// This hides the sockets and settings of the machine's own engine, and keeps ours from leaving files there.
	for _, shared := range []string{"/run", "/etc/docker"} {
		if _, err := os.Stat(shared); err == nil {
			rig.Run(t, "", nil, "mount", "-t", "tmpfs", "tmpfs", shared)
		}
	}
	socket := "unix://" + filepath.Join(folder, "docker.sock")
	rig.Write(t, filepath.Join(folder, "daemon.json"), "{}")
	harness.StartCommand(t, exec.CommandContext(context.Background(), "dockerd", "--host", socket,
		"--config-file", filepath.Join(folder, "daemon.json"), "--pidfile", filepath.Join(folder, "pid"),
		"--data-root", filepath.Join(folder, "data"), "--exec-root", filepath.Join(folder, "exec")))

	// The classic builder needs no plugin.
	e := engine{variables: []string{"DOCKER_HOST=" + socket, "DOCKER_CONFIG=" + folder, "DOCKER_CONTEXT=", "DOCKER_TLS_VERIFY=", "DOCKER_BUILDKIT=0"}}
	require.Eventually(t, func() bool {
		_, _, err := rig.Try(t, "", e.variables, "docker", "info")
		return err == nil
	}, teststack.Patience, 10*teststack.Tick, "dockerd did not start")
	for _, e.compose = range [][]string{{"docker", "compose"}, {"docker-compose"}} {
		if version, _, err := rig.Try(t, "", e.variables, append(e.compose, "version")...); err == nil {
			t.Log(version, e.docker(t, "version", "--format", "on Docker {{.Server.Version}}"))
			return e
		}
	}
	require.FailNow(t, "Docker Compose is not installed")
	return e
}

func (e engine) docker(t *testing.T, args ...string) string {
	t.Helper()
	return rig.Run(t, "", e.variables, append([]string{"docker"}, args...)...)
}
