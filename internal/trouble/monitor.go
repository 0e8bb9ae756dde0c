// Package trouble is the one way to say that Tallyhook has stopped, or that its books may be incomplete.
//
// A trouble is a failed check. The console makes cheap checks itself, as watches of its Monitor.
// Any role can Record the outcome of a costly one. Either kind reaches `doctor`, `status`,
// the metric tallyhook_trouble and the banner on every page. None of this needs ClickHouse.
package trouble

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

const (
	// maxAge is how long the outcome of a watch is reused.
	maxAge    = 2 * time.Second
	timeLimit = 6 * time.Second
)

// Monitor makes its checks only when it is asked. It is safe for concurrent use.
type Monitor struct {
	mutex   sync.Mutex
	watches []*watch
	since   map[string]time.Time
}

type watch struct {
	look func(context.Context) []consoleapi.Check

	checks  []consoleapi.Check
	endedAt time.Time
	// running is closed, and set to nil, when the look ends.
	running chan struct{}
}

// NewMonitor returns a monitor that watches the checks which are recorded in the broker.
func NewMonitor(nats *broker.Broker) *Monitor {
	monitor := &Monitor{}
	monitor.Watch(func(ctx context.Context) []consoleapi.Check { return recorded(ctx, nats) })
	return monitor
}

// Watch adds checks that are cheap enough to make every 2 seconds. They must not call a provider.
func (m *Monitor) Watch(look func(context.Context) []consoleapi.Check) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.watches = append(m.watches, &watch{look: look})
}

// Checks returns the recent outcome of every check.
func (m *Monitor) Checks(ctx context.Context) []consoleapi.Check {
	return m.checksSince(ctx, time.Now().Add(-maxAge))
}

// FreshChecks makes every check anew.
func (m *Monitor) FreshChecks(ctx context.Context) []consoleapi.Check {
	return m.checksSince(ctx, time.Now())
}

// Current returns what is wrong now.
func (m *Monitor) Current(ctx context.Context) []consoleapi.Trouble {
	checks := m.Checks(ctx)
	m.mutex.Lock()
	defer m.mutex.Unlock()
	troubles, since := []consoleapi.Trouble{}, map[string]time.Time{}
	for _, check := range checks {
		if check.Result != consoleapi.CheckFailed {
			continue
		}
		if since[check.Name] = m.since[check.Name]; since[check.Name].IsZero() {
			since[check.Name] = time.Now().UTC().Truncate(time.Millisecond)
		}
		troubles = append(troubles, consoleapi.Trouble{Name: check.Name, Detail: check.Detail, Advice: check.Advice, Since: since[check.Name]})
	}
	m.since = since
	return troubles
}

// checksSince waits for the watches whose outcome is older. One that hangs keeps its last outcome, and holds up no other.
func (m *Monitor) checksSince(ctx context.Context, oldest time.Time) (checks []consoleapi.Check) {
	ctx, cancel := context.WithTimeout(ctx, timeLimit+time.Second)
	defer cancel()
	m.mutex.Lock()
	watches := slices.Clone(m.watches)
	var pending []chan struct{}
	for _, each := range watches {
		if each.endedAt.After(oldest) {
			continue
		}
		if each.running == nil {
			each.running = make(chan struct{})
			go m.run(each)
		}
		pending = append(pending, each.running)
	}
	m.mutex.Unlock()

	for _, running := range pending {
		select {
		case <-running:
		case <-ctx.Done():
		}
	}
	m.mutex.Lock()
	defer m.mutex.Unlock()
	for _, each := range watches {
		checks = append(checks, each.checks...)
	}
	return checks
}

// run has a context of its own, so that a caller who leaves does not make a server look dead to the others.
func (m *Monitor) run(each *watch) {
	ctx, cancel := context.WithTimeout(context.Background(), timeLimit)
	defer cancel()
	checks := each.look(ctx)
	m.mutex.Lock()
	defer m.mutex.Unlock()
	close(each.running)
	each.checks, each.endedAt, each.running = checks, time.Now(), nil
}
