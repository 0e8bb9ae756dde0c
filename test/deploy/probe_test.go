package deploy_test

import (
	"context"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/pkg/events"
	"github.com/tallyhook/tallyhook/test/deploy/rig"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestTheProbeHasNATSRestartedOnceItsDiskHasRoom(t *testing.T) {
	t.Parallel()
	disk, address, monitor := harness.NewDisk(t, 64), harness.FreeAddress(t), harness.FreeAddress(t)
	config, health := filepath.Join(t.TempDir(), "nats.conf"), "http://"+monitor+"/healthz"
	rig.Write(t, config, "listen: "+address+"\nhttp: "+monitor+"\njetstream { store_dir: "+strconv.Quote(disk.Path)+", sync_interval: always, max_file_store: 1TB }\n")
	start := func() *harness.Process {
		process := harness.StartCommand(t, exec.CommandContext(context.WithoutCancel(t.Context()), rig.Program(t, "nats-server"), "--config", config))
		process.AwaitOK(t, health)
		return process
	}
	nats := start()
	passes := func(options ...string) bool {
		script := filepath.Join(harness.Root(t), chartFolder, "files", "nats-probe.sh")
		probe := exec.CommandContext(t.Context(), "sh", append(append([]string{script}, options...), disk.Path, health)...)
		probe.Env = []string{"PATH=/usr/bin:/bin"}
		return probe.Run() == nil
	}
	asInCompose := []string{"-k", strconv.Itoa(nats.PID())}
	inbox := teststack.Connect(t, broker.Options{URL: "nats://" + address}).Inbox(nil)
	store := func() bool {
		return inbox.Store(t.Context(), &events.Envelope{Source: events.SourceReceipt, Body: make([]byte, 64<<10)}) == nil
	}
	require.True(t, store())
	require.True(t, passes())
	require.True(t, passes(asInCompose...))

	makeRoom := disk.Fill(t, nats.PID())
	require.False(t, store())
	require.ErrorIs(t, broker.ReadServerHealth(t.Context(), "http://"+monitor), broker.ErrUnhealthy)
	if disk.Mounted {
		assert.True(t, passes(), "a restart would not help yet")
		assert.False(t, passes(asInCompose...))
	}
	makeRoom()
	require.ErrorIs(t, broker.ReadServerHealth(t.Context(), "http://"+monitor), broker.ErrUnhealthy, "it is still running, and does not recover by itself")
	assert.False(t, passes())
	assert.False(t, passes(asInCompose...))
	select {
	case <-nats.Exited():
	case <-time.After(teststack.Patience):
		require.FailNow(t, "the probe did not stop NATS")
	}
	start()
	require.Eventually(t, store, teststack.Patience, teststack.Tick)
}
