package ingest

import (
	"context"
	"errors"
	"sync"
	"time"
)

const (
	// budgetWait is how long a request waits for memory before it gets 503.
	budgetWait = 2 * time.Second
	// stallTime is how long an upload may make no progress while another waits for its memory.
	stallTime  = 400 * time.Millisecond
	budgetPoll = 20 * time.Millisecond
)

var errNoMemory = errors.New("the memory for request bodies is in use")

// budget shares out memory among uploads. When it runs short, stalled uploads are cut off.
type budget struct {
	mutex     sync.Mutex
	free      int
	uploading map[*share]struct{}
	sweptAt   time.Time
}

type share struct {
	budget       *budget
	size         int
	progressedAt time.Time
	interrupt    func()
}

func newBudget(size int) *budget { return &budget{free: size, uploading: map[*share]struct{}{}} }

func (b *budget) take(ctx context.Context, size int, interrupt func()) (*share, error) {
	taken := &share{budget: b, size: size, interrupt: interrupt}
	for waited := time.Duration(0); !b.tryTake(taken); waited += budgetPoll {
		if waited >= budgetWait || ctx.Err() != nil {
			return nil, errNoMemory
		}
		time.Sleep(budgetPoll)
	}
	return taken, nil
}

func (b *budget) tryTake(wanted *share) bool {
	now := time.Now()
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if wanted.size <= b.free {
		b.free -= wanted.size
		wanted.progressedAt = now
		b.uploading[wanted] = struct{}{}
		return true
	}
	if now.Sub(b.sweptAt) >= budgetPoll {
		b.sweptAt = now
		for other := range b.uploading {
			if now.Sub(other.progressedAt) > stallTime {
				other.interrupt()
				delete(b.uploading, other)
			}
		}
	}
	return false
}

func (s *share) progressed() {
	s.budget.mutex.Lock()
	defer s.budget.mutex.Unlock()
	s.progressedAt = time.Now()
}

// uploaded keeps the memory but ends the risk of being cut off.
func (s *share) uploaded() {
	s.budget.mutex.Lock()
	defer s.budget.mutex.Unlock()
	delete(s.budget.uploading, s)
}

func (s *share) release() {
	s.budget.mutex.Lock()
	defer s.budget.mutex.Unlock()
	delete(s.budget.uploading, s)
	s.budget.free += s.size
}
