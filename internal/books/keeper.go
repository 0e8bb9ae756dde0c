package books

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// replicaLag is how long a store that looks older is given to catch up.
const replicaLag = time.Second

// Options configure a Keeper.
type Options struct {
	Broker *broker.Broker
	// Warehouse is nil in a role without ClickHouse, which may call only TrustLedgers.
	Warehouse *warehouse.Warehouse
	// Ledgers names the streams whose content decides what a provider is answered.
	Ledgers []string
	Logger  *slog.Logger
}

// Keeper compares the stores and makes checkpoints. Any number of goroutines and replicas may do so.
type Keeper struct {
	broker  *broker.Broker
	bucket  jetstream.KeyValue
	hosts   []warehouse.Host
	ledgers []string
	log     *slog.Logger

	// lastHost is the host that was last written to.
	lastHost atomic.Pointer[warehouse.Host]
	// checkpointDue is set while an insert has no checkpoint after it.
	checkpointDue atomic.Bool
}

// Open must be called before a ledger is written, since it notes whether a new NATS came with one.
func Open(ctx context.Context, options Options) (_ *Keeper, err error) {
	k := &Keeper{broker: options.Broker, ledgers: options.Ledgers, log: options.Logger}
	if k.bucket, err = k.broker.Bucket(ctx, Bucket); err != nil {
		return nil, err
	}
	err = k.broker.Retry(ctx, func(ctx context.Context) error {
		_, err := k.read(ctx)
		return err
	})
	if err == nil && options.Warehouse != nil {
		k.hosts, err = options.Warehouse.OpenHosts()
	}
	return k, err
}

// Close closes the connections to ClickHouse that Open added.
func (k *Keeper) Close() (err error) {
	for _, host := range k.hosts {
		err = errors.Join(err, host.Close())
	}
	return err
}

// TrustLedgers returns an error while a ledger may lack entries. It asks only NATS.
func (k *Keeper) TrustLedgers(ctx context.Context) error {
	stored, err := k.read(ctx)
	switch {
	case err != nil:
		return err
	case stored.Doubt != "":
		return fmt.Errorf("the ledger is suspect (%s); run `tallyhook doctor`", stored.Doubt)
	case stored.Done == 0 && !stored.Inherited:
		return errors.New("the ledger is empty, and no sink has yet confirmed that the books are new; start the sink and ClickHouse")
	}
	return nil
}

// Finding is the verdict on one host of ClickHouse.
type Finding struct {
	Verdict Verdict
	// ID is that of the books in NATS.
	ID string

	host       *warehouse.Host
	identity   identity
	checkpoint warehouse.Checkpoint
	ledgers    map[string]uint64
}

// Compare returns the finding on the host that is most like ours. It changes nothing.
func (k *Keeper) Compare(ctx context.Context) (Finding, error) {
	return choose(k.compareAll(ctx, replicaLag))
}

// choose fails if a host that did not answer may be a better one than those that did.
func choose(findings []Finding, unanswered error) (Finding, error) {
	if unanswered != nil && (len(findings) == 0 || !findings[0].Verdict.upToDate()) {
		return Finding{}, unanswered
	}
	return findings[0], nil
}

// compareAll returns the findings on the hosts that answer, by likeness, and the error of one that does not.
func (k *Keeper) compareAll(ctx context.Context, lag time.Duration) ([]Finding, error) {
	findings, failures := make([]Finding, len(k.hosts)), make([]error, len(k.hosts))
	var running sync.WaitGroup
	for i := range k.hosts {
		running.Go(func() { findings[i], failures[i] = k.compare(ctx, &k.hosts[i], lag) })
	}
	running.Wait()
	findings = slices.DeleteFunc(findings, func(finding Finding) bool { return finding.Verdict == "" })
	slices.SortStableFunc(findings, func(a, b Finding) int {
		return slices.Index(byLikeness, a.Verdict) - slices.Index(byLikeness, b.Verdict)
	})
	return findings, cmp.Or(failures...)
}

// compare looks a second time at a store that seems older, because a replica may lag or a deposed leader may answer.
// The lag applies to ClickHouse. A verdict against NATS lasts, so that store always gets its time.
func (k *Keeper) compare(ctx context.Context, host *warehouse.Host, lag time.Duration) (Finding, error) {
	before, err := k.read(ctx)
	if err != nil {
		return Finding{}, err
	}
	finding, err := k.look(ctx, host, before)
	switch {
	case finding.Verdict == NATSOlder && finding.identity.Doubt != NATSOlder:
		lag = replicaLag
	case finding.Verdict != ClickHouseOlder || lag == 0:
		return finding, err
	}
	if err := pause.For(ctx, lag); err != nil {
		return Finding{}, err
	}
	return k.look(ctx, host, before)
}

func (k *Keeper) look(ctx context.Context, host *warehouse.Host, before identity) (Finding, error) {
	last, err := host.LastCheckpoint(ctx)
	if err != nil {
		return Finding{}, err
	}
	after, err := k.read(ctx)
	if err != nil {
		return Finding{}, err
	}
	ledgers, err := k.ledgerPositions(ctx)
	if err != nil {
		return Finding{}, err
	}
	return Finding{Verdict: judge(before, last, after, ledgers), ID: after.ID, host: host, identity: after, checkpoint: last, ledgers: ledgers}, nil
}
