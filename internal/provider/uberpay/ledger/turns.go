package ledger

import (
	"context"
	"fmt"
	"hash/crc32"
)

// turns spare the goroutines of one process from racing each other for a payment. No rule rests on them.
type turns []chan struct{}

func newTurns() turns {
	all := make(turns, 256)
	for i := range all {
		all[i] = make(chan struct{}, 1)
	}
	return all
}

func (t turns) take(ctx context.Context, reference string) (release func(), err error) {
	turn := t[crc32.ChecksumIEEE([]byte(reference))%uint32(len(t))]
	select {
	case turn <- struct{}{}:
		return func() { <-turn }, nil
	case <-ctx.Done():
		return nil, fmt.Errorf("wait for the ledger: %w", ctx.Err())
	}
}
