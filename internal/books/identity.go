// Package books tells whether NATS and ClickHouse hold the same books, and whether either has gone back in time.
//
// Both stores keep the id of the books and the number of a checkpoint. After each insert, and
// before it acks, the sink makes the next checkpoint in three steps:
//
//  1. NATS records that the checkpoint is begun.
//  2. ClickHouse records it, together with the position of each ledger in NATS.
//  3. NATS records that it is done.
//
// So wherever a sink is stopped, done <= ClickHouse's number <= begun. A lower number means that
// ClickHouse has lost rows, and a higher one that NATS has lost messages. No checkpoint is made
// while the stores disagree, so the evidence stays until a person has mended or accepted the loss.
package books

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

// Bucket holds the identity under Key. A backup must copy neither that key nor the table of checkpoints.
const (
	Bucket = "TALLYHOOK_BOOKS"
	Key    = "identity"
)

// identity is what NATS remembers. It is stored as JSON.
type identity struct {
	ID    string `json:"id"`
	Begun uint64 `json:"begun"`
	Done  uint64 `json:"done"`
	// Inherited is set if a release that kept no identity had already written to a ledger.
	Inherited bool `json:"inherited,omitempty"`
	// Doubt is the verdict under which the ledgers are suspect, or empty.
	// Ingest has no access to ClickHouse, so the sink leaves it here.
	Doubt Verdict `json:"doubt,omitempty"`

	revision uint64
}

// read gives a NATS that has no identity a new one.
func (k *Keeper) read(ctx context.Context) (identity, error) {
	for {
		value, revision, err := k.broker.LeaderValue(ctx, Bucket, Key)
		if err != nil {
			return identity{}, err
		}
		stored := identity{revision: revision}
		if len(value) > 0 {
			if err := json.Unmarshal(value, &stored); err != nil {
				return identity{}, fmt.Errorf("read the identity of the books: %w", err)
			}
			return stored, nil
		}
		positions, err := k.ledgerPositions(ctx)
		if err != nil {
			return identity{}, err
		}
		stored.ID = rand.Text()
		for _, position := range positions {
			stored.Inherited = stored.Inherited || position > 0
		}
		if err := k.write(ctx, stored); err != nil && !errors.Is(err, jetstream.ErrKeyRevisionMismatch) {
			return identity{}, err
		}
	}
}

// write fails if the identity has changed since it was read.
func (k *Keeper) write(ctx context.Context, changed identity) error {
	value, _ := json.Marshal(changed) // An identity always encodes.
	if _, err := k.bucket.Update(ctx, Key, value, changed.revision); err != nil {
		return fmt.Errorf("write the identity of the books: %w", err)
	}
	return nil
}

// update repeats the change until no other writer came between its read and its write.
func (k *Keeper) update(ctx context.Context, change func(*identity) error) (identity, error) {
	for {
		stored, err := k.read(ctx)
		if err == nil {
			err = change(&stored)
		}
		if err == nil {
			err = k.write(ctx, stored)
		}
		if !errors.Is(err, jetstream.ErrKeyRevisionMismatch) {
			return stored, err
		}
	}
}

func (k *Keeper) ledgerPositions(ctx context.Context) (map[string]uint64, error) {
	positions := map[string]uint64{}
	for _, stream := range k.ledgers {
		position, err := k.broker.LastSequence(ctx, stream)
		if err != nil {
			return nil, err
		}
		positions[stream] = position
	}
	return positions, nil
}
