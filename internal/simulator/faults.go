package simulator

import (
	"cmp"
	"context"
	"net/http"
	"sync/atomic"
	"time"
)

// Fault describes how a provider misbehaves. The zero value is a healthy one.
type Fault struct {
	// Status is answered, with the provider's error body, in place of the
	// real reply: 500, 503 or 429, for example.
	Status int
	// Drop cuts the connection without an answer.
	Drop bool
	// Latency delays every request, failing or not.
	Latency time.Duration
}

// SetUberFault replaces the fault of both Uber hosts, token endpoints included.
func (s *Simulator) SetUberFault(fault Fault) { s.uberFault.current.Store(&fault) }

// SetUltraPayFault replaces the fault of UltraPay's API.
func (s *Simulator) SetUltraPayFault(fault Fault) { s.ultraPayFault.current.Store(&fault) }

type faultSwitch struct{ current atomic.Pointer[Fault] }

// inject applies the fault to one request. It returns the status to fail
// with, or 0 if the request is to be served.
func (f *faultSwitch) inject(ctx context.Context) int {
	fault := f.current.Load()
	if fault == nil {
		return 0
	}
	if sleep(ctx, fault.Latency) != nil {
		panic(http.ErrAbortHandler)
	}
	if fault.Drop {
		// This is how net/http is told to close a connection quietly.
		panic(http.ErrAbortHandler)
	}
	return fault.Status
}

func sleep(ctx context.Context, d time.Duration) error {
	if d <= 0 {
		return nil
	}
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Reply is an answer that is served exactly as given.
type Reply struct {
	// Status defaults to 200, or to 302 when RedirectTo is set.
	Status     int
	Body       []byte
	RedirectTo string
}

// Override answers authenticated fetches of one order, program or payment
// with reply, in either environment, whether or not the resource exists.
func (s *Simulator) Override(kind Kind, id string, reply Reply) {
	s.overrides.store(resource{kind, id}, reply)
}

// ClearOverride undoes Override.
func (s *Simulator) ClearOverride(kind Kind, id string) { s.overrides.delete(resource{kind, id}) }

func (s *Simulator) serveOverride(w http.ResponseWriter, target resource) (served bool) {
	reply, ok := s.overrides.load(target)
	if !ok {
		return false
	}
	status := http.StatusOK
	if reply.RedirectTo != "" {
		w.Header().Set("Location", reply.RedirectTo)
		status = http.StatusFound
	}
	writeJSON(w, cmp.Or(reply.Status, status), reply.Body)
	return true
}
