package serve

import (
	"errors"
	"os"
	"sync"
	"time"
)

// lazyDeadline moves a connection's timer only to bring it forward, or once it has fired too early.
// net/http sets several deadlines for each request, and hardly any is ever reached.
type lazyDeadline struct {
	arm func(time.Time) error

	mutex sync.Mutex
	// armed is never later than wanted. The zero time is never.
	wanted, armed time.Time
}

func (d *lazyDeadline) set(at time.Time) error {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.wanted = at; at.IsZero() || (!d.armed.IsZero() && d.armed.Before(at)) {
		return nil
	}
	d.armed = at
	return d.arm(at)
}

// extend reports whether the error is a timeout that came too early, so that the call is to go on.
func (d *lazyDeadline) extend(err error) bool {
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		return false
	}
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if !d.wanted.IsZero() && !time.Now().Before(d.wanted) {
		return false
	}
	d.armed = d.wanted
	return d.arm(d.wanted) == nil
}
