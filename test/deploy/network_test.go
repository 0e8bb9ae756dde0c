// Package deploy_test checks the Compose file, the chart and the ways to install, without Docker or a cluster.
package deploy_test

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"net/http"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/deploy/rig"
	"github.com/tallyhook/tallyhook/test/harness"
)

// container is what a deployment asks to have run.
type container struct {
	host    string
	command []string
	env     map[string]string
	// mounts holds the files under each mount path. They are none for a volume that starts empty.
	mounts map[string]map[string]string
}

// network runs containers as processes. Each host gets a loopback address of
// its own, so that every port stays as the deployment has it.
type network struct {
	t         *testing.T
	prefix    string
	addresses map[string]string
	folder    string
}

func newNetwork(t *testing.T) *network {
	return &network{t: t, prefix: fmt.Sprintf("127.%d.%d.", 1+rand.IntN(250), rand.IntN(250)), addresses: map[string]string{}, folder: t.TempDir()}
}

// add gives a new address to a host and its other names.
func (n *network) add(names ...string) {
	address := fmt.Sprint(n.prefix, len(n.addresses)+1)
	for _, name := range names {
		n.addresses[name] = address
	}
}

func (n *network) url(host string, port int) string {
	require.Contains(n.t, n.addresses, host)
	return fmt.Sprintf("http://%s:%d", n.addresses[host], port)
}

var hostInURL = regexp.MustCompile(`(://(?:[^@/,"\s]*@)?)([\w.-]+)(:\d+)`)

// localize puts loopback addresses in place of hosts, and folders of the test in place of mount paths.
func (n *network) localize(c container, text string) string {
	text = hostInURL.ReplaceAllStringFunc(text, func(match string) string {
		parts := hostInURL.FindStringSubmatch(match)
		if net.ParseIP(parts[2]).IsLoopback() {
			return match
		}
		require.Contains(n.t, n.addresses, parts[2], "%s names a host that the deployment lacks", c.host)
		return parts[1] + n.addresses[parts[2]] + parts[3]
	})
	text = strings.ReplaceAll(text, "0.0.0.0", n.addresses[c.host])
	if len(c.mounts) == 0 {
		return text
	}
	mounted := regexp.MustCompile(`(^|[",>])(` + strings.Join(slices.Collect(maps.Keys(c.mounts)), "|") + `)\b`)
	return mounted.ReplaceAllString(text, "${1}"+filepath.Join(n.folder, c.host)+"${2}")
}

func (n *network) command(c container) *exec.Cmd {
	root := filepath.Join(n.folder, c.host)
	for path, files := range c.mounts {
		rig.Write(n.t, filepath.Join(root, path, ".mounted"), "")
		for name, text := range files {
			rig.Write(n.t, filepath.Join(root, path, name), n.localize(c, text))
		}
	}
	command := exec.CommandContext(context.WithoutCancel(n.t.Context()), rig.Program(n.t, c.command[0]))
	for i, argument := range c.command[1:] {
		if c.command[i] == "--host" {
			argument = n.addresses[argument]
		}
		command.Args = append(command.Args, n.localize(c, argument))
	}
	// As under a read-only root, there is no temporary folder unless one is mounted.
	command.Env = []string{"TMPDIR=" + filepath.Join(root, "tmp"), "ENGINE_LIBRARY=" + teststack.Engine(n.t)}
	for name, value := range c.env {
		command.Env = append(command.Env, name+"="+n.localize(c, value))
	}
	return command
}

func (n *network) start(c container) *harness.Process {
	return harness.StartCommand(n.t, n.command(c))
}

// finish runs a container to its end.
func (n *network) finish(c container) (output string, exitCode int) {
	process := n.start(c)
	select {
	case <-process.Exited():
	case <-time.After(teststack.Patience):
		require.FailNow(n.t, "it did not end", "%v", c.command)
	}
	return process.Output(), process.Stop(n.t)
}

func (n *network) complete(c container) string {
	output, exitCode := n.finish(c)
	require.Zero(n.t, exitCode, "%v: %s", c.command, output)
	return output
}

// await waits for a process to pass a check, and fails at once if it ends.
func (n *network) await(process *harness.Process, what string, passes func() bool) {
	for deadline := time.Now().Add(teststack.Patience); !passes(); time.Sleep(2 * teststack.Tick) {
		select {
		case <-process.Exited():
			require.FailNow(n.t, "the process ended", "%s\n%s", what, process.Output())
		default:
			require.True(n.t, time.Now().Before(deadline), "%s never passed", what)
		}
	}
}

func (n *network) awaitOK(process *harness.Process, url string) {
	n.await(process, url, func() bool {
		request, err := http.NewRequestWithContext(n.t.Context(), http.MethodGet, url, nil)
		require.NoError(n.t, err)
		response, err := (&http.Client{Timeout: 5 * time.Second}).Do(request)
		return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
	})
}
