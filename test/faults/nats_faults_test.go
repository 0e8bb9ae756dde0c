package faults

import (
	"context"
	"math/rand/v2"
	"syscall"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// freezeTime outlasts the longest wait for an election.
const freezeTime = 10 * time.Second

func (d *deployment) leader(stream string) (node *natsNode) {
	require.Eventually(d.t, func() bool {
		ctx, cancel := context.WithTimeout(d.t.Context(), time.Second)
		defer cancel()
		if found, err := d.broker.JetStream().Stream(ctx, stream); err == nil {
			require.Equal(d.t, 3, found.CachedInfo().Config.Replicas)
			node = d.nats[found.CachedInfo().Cluster.Leader]
		}
		return node != nil
	}, teststack.Patience, teststack.Tick)
	return node
}

// awaitHealthy ends each fault of a node. A cluster of three survives the loss of one node, not of a second while the first catches up.
func (d *deployment) awaitHealthy(node *natsNode) {
	node.AwaitOK(d.t, "http://"+node.monitor+"/healthz")
}

func killLeader(stream string) fault {
	return fault{"SIGKILL the leader of " + stream, func(d *deployment, _ *rand.Rand) {
		node := d.leader(stream)
		node.Kill()
		time.Sleep(time.Second)
		node.startAgain()
		d.awaitHealthy(node)
	}}
}

// freezeLeader leaves the node's connections open, so that nobody is told that it has gone.
func (d *deployment) freezeLeader(*rand.Rand) { d.freeze(d.leader(events.InboxStream)) }

func (d *deployment) freeze(node *natsNode) {
	node.Signal(syscall.SIGSTOP)
	time.Sleep(freezeTime)
	node.Signal(syscall.SIGCONT)
	d.awaitHealthy(node)
}

// retireLeader stops a node as the chart does: lame-duck mode, and then the SIGTERM of Kubernetes.
func (d *deployment) retireLeader(*rand.Rand) {
	node := d.leader(events.InboxStream)
	node.Signal(syscall.SIGUSR2)
	time.Sleep(100 * time.Millisecond)
	node.Stop(d.t)
	node.startAgain()
	d.awaitHealthy(node)
}

// fillLeadersDisk restarts the node once there is room, as its liveness probe would.
func (d *deployment) fillLeadersDisk(*rand.Rand) {
	node := d.leader(events.InboxStream)
	makeRoom := node.disk.Fill(d.t, node.PID())
	require.Eventually(d.t, func() bool {
		return broker.ReadServerHealth(d.t.Context(), "http://"+node.monitor) != nil
	}, teststack.Patience, teststack.Tick)
	time.Sleep(time.Second)
	makeRoom()
	node.Stop(d.t)
	node.startAgain()
	d.awaitHealthy(node)
}
