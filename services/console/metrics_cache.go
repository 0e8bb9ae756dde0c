package console

import (
	"context"
	"sync"
	"time"
)

const (
	// A measurement is reused for refreshFactor times as long as it took, so large tables are measured less often.
	refreshFactor      = 50
	minRefreshInterval = time.Second
	maxRefreshInterval = 2 * time.Minute
	// sampleWait is how long a scrape waits for a new figure before it takes the last one.
	sampleWait = 2 * time.Second
)

// cachedSample caches a slow measurement, so that scrapes of /metrics are quick and do not load the servers.
type cachedSample[T any] struct {
	measure func(context.Context) (T, error)

	mutex  sync.Mutex
	value  T
	ok     bool
	nextAt time.Time
	// measuring is closed, and set to nil, when a measurement ends.
	measuring chan struct{}
}

// latest returns the outcome of the last measurement that has ended.
func (s *cachedSample[T]) latest() (value T, ok bool) {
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

func (s *cachedSample[T]) refresh() {
	began := time.Now()
	value, err := s.measure(context.Background())
	rest := minRefreshInterval
	if err == nil {
		rest = min(max(refreshFactor*time.Since(began), minRefreshInterval), maxRefreshInterval)
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	close(s.measuring)
	s.value, s.ok, s.nextAt, s.measuring = value, err == nil, time.Now().Add(rest), nil
}
