package embedded

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"syscall"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/tallyhook/tallyhook/internal/pause"
)

const (
	// RoomToRestart is the free space from which a NATS that has failed to write is restarted.
	RoomToRestart  = 16 << 20
	healthInterval = 500 * time.Millisecond
	// restartGap spares a server whose fault a restart does not cure.
	restartGap = 10 * time.Second
)

// Health returns the reason why the server cannot store messages.
func (n *NATS) Health() error {
	running := n.server.Load()
	if !running.JetStreamEnabled() {
		return errors.New("JetStream has stopped")
	}
	if running.Healthz(&server.HealthzOptions{}).Error == "" {
		return nil
	}
	// The server also reports each folder that is no stream, such as that of one being created. A restart cures none of those.
	loaded, err := running.Jsz(&server.JSzOptions{Accounts: true, Streams: true})
	if err != nil {
		return err
	}
	for _, account := range loaded.AccountDetails {
		for _, stream := range account.Streams {
			if status := running.Healthz(&server.HealthzOptions{Account: account.Name, Stream: stream.Name}); status.Error != "" && status.StatusCode != http.StatusNotFound {
				return errors.New(status.Error)
			}
		}
	}
	return nil
}

// Space returns the bytes that are free on the server's disk, and its size.
func (n *NATS) Space() (free, size uint64, _ error) {
	var disk syscall.Statfs_t
	if err := syscall.Statfs(n.dir, &disk); err != nil {
		return 0, 0, fmt.Errorf("measure the disk of %s: %w", n.dir, err)
	}
	return disk.Bavail * uint64(disk.Bsize), disk.Blocks * uint64(disk.Bsize), nil
}

// supervise restarts the server after a write error, such as a full disk, because a stream then refuses
// every write until its server restarts. It waits for room first: a start needs to write too.
func (n *NATS) supervise(ctx context.Context) {
	for pause.For(ctx, healthInterval) == nil {
		fault := n.Health()
		if fault == nil {
			continue
		}
		if free, _, err := n.Space(); err == nil && free < RoomToRestart {
			continue
		}
		n.log.Error("NATS cannot store messages; restarting it", "cause", fault)
		n.stop()
		if err := n.start(ctx); err != nil && ctx.Err() == nil {
			n.log.Error("NATS did not restart", "error", err, "retry_in", restartGap)
		}
		_ = pause.For(ctx, restartGap) // The loop notices that the context has ended.
	}
}
