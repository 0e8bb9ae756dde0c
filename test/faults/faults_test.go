package faults

import (
	"math/rand/v2"
	"net/http"
	"path/filepath"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay/ledger"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// fault breaks something and mends it. It does not wait for Tallyhook to catch up.
type fault struct {
	name   string
	inject func(*deployment, *rand.Rand)
}

var allFaults = []fault{
	killRole("ingest"), killRole("enricher"), killRole("sink"),
	restartRole("ingest"), restartRole("enricher"), restartRole("sink"),
	killLeader(events.InboxStream), killLeader(events.FactsStream), killLeader(ledger.Stream),
	{"freeze the leader of INBOX", (*deployment).freezeLeader},
	{"stop the leader of INBOX in lame-duck mode", (*deployment).retireLeader},
	{"fill the disk of the leader of INBOX", (*deployment).fillLeadersDisk},
	crashClickHouse("kill ClickHouse", 0),
	crashClickHouse("keep ClickHouse down past the ack timeout", broker.AckWait+2*time.Second),
	{"cut NATS before the commit", func(d *deployment, _ *rand.Rand) { d.cut("upstream", pauseBriefly, d.natsProxies...) }},
	{"cut NATS after the commit", func(d *deployment, _ *rand.Rand) { d.cut("downstream", pauseBriefly, d.natsProxies...) }},
	{"cut ClickHouse before the commit", func(d *deployment, _ *rand.Rand) { d.cut("upstream", pauseBriefly, d.clickHouseProxy) }},
	{"cut ClickHouse just after a commit", func(d *deployment, _ *rand.Rand) { d.cut("downstream", d.awaitCommit, d.clickHouseProxy) }},
	{"back up under load", (*deployment).backUp},
	{"fill the inbox", (*deployment).fillInbox},
	apiFault("make the APIs slow", simulator.Fault{Latency: 700 * time.Millisecond}),
	apiFault("answer 429", simulator.Fault{Status: http.StatusTooManyRequests}),
	apiFault("answer 500", simulator.Fault{Status: http.StatusInternalServerError}),
	{"revoke the tokens", func(d *deployment, _ *rand.Rand) { d.providers.RevokeTokens() }},
}

func killRole(role string) fault {
	return fault{"SIGKILL " + role, func(d *deployment, random *rand.Rand) {
		replica := d.roles[role][random.IntN(2)]
		replica.Kill()
		time.Sleep(time.Duration(random.IntN(500)) * time.Millisecond)
		replica.startAgain()
	}}
}

func restartRole(role string) fault {
	return fault{"SIGTERM " + role, func(d *deployment, random *rand.Rand) {
		replica := d.roles[role][random.IntN(2)]
		assert.Zero(d.t, replica.Stop(d.t), replica.Output())
		replica.startAgain()
	}}
}

func crashClickHouse(name string, downtime time.Duration) fault {
	return fault{name, func(d *deployment, _ *rand.Rand) {
		d.clickHouse.crash(d.t)
		time.Sleep(downtime)
		d.clickHouse.startAgain()
	}}
}

func apiFault(name string, misbehaviour simulator.Fault) fault {
	return fault{name, func(d *deployment, _ *rand.Rand) {
		d.providers.SetUberFault(misbehaviour)
		d.providers.SetUltraPayFault(misbehaviour)
		time.Sleep(1500 * time.Millisecond)
		d.providers.SetUberFault(simulator.Fault{})
		d.providers.SetUltraPayFault(simulator.Fault{})
	}}
}

// backUp is no fault of its own. It must succeed right after any other, and cost no event.
func (d *deployment) backUp(*rand.Rand) {
	require.EventuallyWithT(d.t, func(c *assert.CollectT) {
		result := d.cli("backup", filepath.Join(d.t.TempDir(), "archive"))
		require.Zero(c, result.ExitCode, result.Stderr)
	}, 3*teststack.Patience, teststack.Tick) // In the soak, it waits for a backlog on cores that are all busy.
}

// awaitCommit returns as ClickHouse completes a batch, or after a while without traffic.
func (d *deployment) awaitCommit() {
	store, err := warehouse.Open(d.t.Context(), warehouse.Options{URL: d.clickHouse.writerURL, Logger: teststack.Logger(d.t)})
	require.NoError(d.t, err)
	defer store.Close()
	latest := func() (block int64) {
		require.NoError(d.t, store.Conn().QueryRow(d.t.Context(),
			"SELECT max(max_block_number) FROM system.parts WHERE database = 'tallyhook_store' AND table = 'deliveries'").Scan(&block))
		return block
	}
	for before, deadline := latest(), time.Now().Add(10*time.Second); latest() == before && time.Now().Before(deadline); {
		time.Sleep(10 * time.Millisecond)
	}
}

// fillInbox uses a subject that no enricher reads, so the stream stays full until it is purged.
func (d *deployment) fillInbox(*rand.Rand) {
	subject, js := events.Source("filler").InboxSubject(), d.broker.JetStream()
	// The size also grows again, as the enrichers may be freeing megabytes meanwhile.
	const largest, smallest = 1 << 20, 256
	size := largest
	require.EventuallyWithT(d.t, func(c *assert.CollectT) {
		_, err := js.Publish(d.t.Context(), subject, make([]byte, size))
		if err == nil {
			size = min(2*size, largest)
		}
		require.ErrorContains(c, err, "maximum bytes")
		size /= 4
		require.Less(c, size, smallest)
	}, teststack.Patience, time.Millisecond)
	time.Sleep(1500 * time.Millisecond)
	require.Eventually(d.t, func() bool {
		stream, err := js.Stream(d.t.Context(), events.InboxStream)
		return err == nil && stream.Purge(d.t.Context(), jetstream.WithPurgeSubject(subject)) == nil
	}, teststack.Patience, teststack.Tick)
}
