package broker

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const leaderCheckInterval = 3 * time.Second

// PublicInbox is Inbox for a provider that is waiting. When the leader of INBOX freezes or dies, NATS takes 4 to 9
// seconds to elect another, which is longer than some providers retry. So on a cluster, a batch that INBOX does not
// take in time goes to RETRY, which the enricher works off in the same way. KeepLeadersApart must run beside it.
func (b *Broker) PublicInbox(published func(items int)) *Inbox {
	inbox := b.Inbox(published)
	inbox.useSpare = b.clustered()
	return inbox
}

func (b *Broker) clustered() bool { return b.conn.ConnectedClusterName() != "" }

// KeepLeadersApart has the leader of RETRY step down whenever it also leads INBOX, until the context ends.
func (b *Broker) KeepLeadersApart(ctx context.Context) error {
	// The jitter keeps two replicas from both moving the leader, and so moving it back.
	for ; ctx.Err() == nil; _ = pause.For(ctx, leaderCheckInterval+rand.N(leaderCheckInterval)) {
		if leader := b.steadyLeader(ctx, events.InboxStream); leader != "" && leader == b.steadyLeader(ctx, events.RetryStream) {
			request, cancel := context.WithTimeout(ctx, requestTimeout)
			// If this fails, the next round finds the same leaders and asks again.
			_, _ = b.conn.RequestWithContext(request, "$JS.API.STREAM.LEADER.STEPDOWN."+events.RetryStream, nil)
			cancel()
		}
	}
	return nil
}

// steadyLeader names a stream's leader, if the stream has other replicas and all could take over.
func (b *Broker) steadyLeader(ctx context.Context, stream string) string {
	if !b.clustered() {
		return ""
	}
	info, err := b.streamInfo(ctx, stream)
	if err != nil || info.Cluster == nil || len(info.Cluster.Replicas) == 0 ||
		slices.ContainsFunc(info.Cluster.Replicas, func(peer *jetstream.PeerInfo) bool { return peer.Offline || peer.Active > leaderCheckInterval }) {
		return ""
	}
	return info.Cluster.Leader
}
