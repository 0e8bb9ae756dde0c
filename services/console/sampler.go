package console

import (
	"context"
	"sync"
	"time"
)

const (
	// sampleRest keeps measuring to a fiftieth of the time, however large the tables grow.
	sampleRest    = 50
	minSampleRest = time.Second
	maxSampleRest = 2 * time.Minute
	// sampleWait is how long a scrape waits for a new figure before it takes the last one.
	sampleWait = 2 * time.Second
)

// sampler measures on demand, and bounds what that costs the server and the caller.
type sampler[T any] struct {
	measure func(context.Context) (T, error)

	mutex  sync.Mutex
	value  T
	ok     bool
	nextAt time.Time
	// measuring is closed, and set to nil, when a measurement ends.
	measuring chan struct{}
}

// latest returns the outcome of the last measurement that has ended.
func (s *sampler[T]) latest() (value T, ok bool) {
	s.mutex.Lock()
	if s.measuring == nil && time.Now().After(s.nextAt) {
		s.measuring = make(chan struct{})
		go s.refresh()
	}
	measuring := s.measuring
	s.mutex.Unlock()
	if measuring != nil {
		select {
		case <-measuring:
		case <-time.After(sampleWait):
		}
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.value, s.ok
}

func (s *sampler[T]) refresh() {
	began := time.Now()
	value, err := s.measure(context.Background())
	rest := minSampleRest
	if err == nil {
		rest = min(max(sampleRest*time.Since(began), minSampleRest), maxSampleRest)
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	close(s.measuring)
	s.value, s.ok, s.nextAt, s.measuring = value, err == nil, time.Now().Add(rest), nil
}
