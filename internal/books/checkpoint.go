package books

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/time/rate"

	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

const (
	tendInterval = 2 * time.Second
	tendTimeout  = 15 * time.Second
	// checkpointTimeout bounds how long a checkpoint holds up the sink.
	checkpointTimeout = 3 * time.Second
)

var errChanged = errors.New("the identity of the books changed meanwhile")

// Write calls insert with a host that holds these books, and then makes a checkpoint. It fails if there is no such host.
func (k *Keeper) Write(ctx context.Context, insert func(*warehouse.Warehouse) error) error {
	finding, err := k.findWritable(ctx)
	if err != nil {
		return err
	}
	if finding.Verdict == New {
		// Without a checkpoint, the next insert could choose another host.
		if err := k.checkpoint(ctx, finding); err != nil {
			return err
		}
	}
	if err := insert(finding.host.Warehouse); err != nil {
		return err
	}
	// A NATS that is out of space gets room from the sink's acks, so they must not depend on this write. Tend makes up for it.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), checkpointTimeout)
	defer cancel()
	k.checkpointDue.Store(k.checkpoint(ctx, finding) != nil)
	return nil
}

// Tend joins new stores, keeps the doubt in NATS up to date, and makes a checkpoint if a ledger has moved.
func (k *Keeper) Tend(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, tendTimeout)
	defer cancel()
	finding, err := k.findWritable(ctx)
	if err != nil {
		return err
	}
	if due := k.checkpointDue.Swap(false); due || finding.Verdict == New || !maps.Equal(finding.ledgers, finding.checkpoint.Ledgers) {
		if err = k.checkpoint(ctx, finding); err != nil {
			k.checkpointDue.Store(true)
		}
	}
	return err
}

// Run calls Tend until the context ends. Each sink runs it.
func (k *Keeper) Run(ctx context.Context) error {
	for sometimes := (&rate.Sometimes{Interval: time.Minute}); pause.For(ctx, tendInterval) == nil; {
		if err := k.Tend(ctx); err != nil && ctx.Err() == nil {
			sometimes.Do(func() { k.log.Warn("cannot confirm that NATS and ClickHouse hold the same books", "error", err) })
		}
	}
	return nil
}

func (k *Keeper) findWritable(ctx context.Context) (finding Finding, err error) {
	if host := k.lastHost.Load(); host != nil {
		finding, err = k.compare(ctx, host, 0)
		if err != nil {
			k.lastHost.Store(nil)
			return Finding{}, err
		}
	}
	if !finding.Verdict.upToDate() {
		if finding, err = choose(k.compareAll(ctx, 0)); err != nil {
			return Finding{}, err
		}
	}
	if err := k.recordDoubt(ctx, finding); err != nil {
		return Finding{}, err
	}
	if !finding.Verdict.writable() {
		detail, advice := finding.Explain()
		return Finding{}, fmt.Errorf("%s; %s", detail, advice)
	}
	k.lastHost.Store(finding.host)
	return finding, nil
}

func (k *Keeper) recordDoubt(ctx context.Context, finding Finding) error {
	stored, doubt := finding.identity, Verdict("")
	if finding.Verdict.doubtsLedgers() {
		doubt = finding.Verdict
	}
	if stored.Doubt == doubt || stored.Doubt.lasting() {
		return nil
	}
	stored.Doubt = doubt
	if err := k.write(ctx, stored); !errors.Is(err, jetstream.ErrKeyRevisionMismatch) {
		return err
	}
	return errChanged
}

// checkpoint does nothing while the stores disagree.
func (k *Keeper) checkpoint(ctx context.Context, finding Finding) error {
	if finding.Verdict != Match && finding.Verdict != New {
		return nil
	}
	unchanged := func(stored *identity) error {
		if stored.ID != finding.ID || stored.Doubt != "" {
			return errChanged
		}
		return nil
	}
	begun, err := k.update(ctx, func(stored *identity) error {
		stored.Begun++
		return unchanged(stored)
	})
	if err != nil {
		return err
	}
	err = finding.host.WriteCheckpoint(ctx, warehouse.Checkpoint{Number: begun.Begun, BooksID: finding.ID, Ledgers: finding.ledgers})
	if err != nil {
		return err
	}
	_, err = k.update(ctx, func(stored *identity) error {
		stored.Done = max(stored.Done, begun.Begun)
		return unchanged(stored)
	})
	return err
}
