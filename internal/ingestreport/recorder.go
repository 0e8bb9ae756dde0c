package ingestreport

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/time/rate"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider"
)

// Anyone can call ingest, so these bound what strangers can make it keep and write.
const (
	maxUnrouted    = 50
	maxDetailBytes = 300
	writeInterval  = time.Second
)

const writeTimeout = 5 * time.Second

var knownMethods = []string{http.MethodPost, http.MethodGet, http.MethodHead, http.MethodPut, http.MethodPatch, http.MethodDelete, http.MethodOptions}

// Recorder keeps the report of this process. It is safe for concurrent use.
type Recorder struct {
	routes []provider.Route

	mutex   sync.Mutex
	current Report
	changed bool
}

// NewRecorder returns a recorder for the routes of all providers, whether they are on or off.
func NewRecorder(routes []provider.Route) *Recorder {
	recorder := &Recorder{routes: routes, current: Report{ID: rand.Text(), StartedAt: time.Now()}, changed: true}
	for _, route := range routes {
		recorder.current.Routes = append(recorder.current.Routes, Route{
			Check: route.Check, Path: route.ShownPath(), Setting: route.Setting, On: len(route.Secrets) > 0,
			Guessable: route.HasToken() && slices.ContainsFunc(route.Secrets, guessable),
		})
	}
	return recorder
}

// route finds a route by its path without a token, or returns nil.
func (r *Recorder) route(path string) *Route {
	for i, route := range r.routes {
		if strings.TrimSuffix(route.Path, "/") == path {
			return &r.current.Routes[i]
		}
	}
	return nil
}

// Accepted counts a call of a route, which is named by its path without a token.
func (r *Recorder) Accepted(routePath string) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if route := r.route(routePath); route != nil {
		route.Accepted++
		r.changed = true
	}
}

// Refused counts a call that was not stored, and returns its path in the form that is safe to show.
func (r *Recorder) Refused(routePath string, request *http.Request, reason, detail string) (shownPath string) {
	calls := consoleapi.RefusedCalls{
		Method: "other", Path: hideTokens(request.URL.Path, r.routes), Reason: reason, Detail: payload.Clip(detail, maxDetailBytes),
		Count: 1, LastAt: time.Now().UTC().Truncate(time.Millisecond),
	}
	if slices.Contains(knownMethods, request.Method) {
		calls.Method = request.Method
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.changed = true
	if route := r.route(routePath); route != nil {
		calls.Path = route.Path
		route.Refused = add(route.Refused, calls)
	} else if r.current.Unrouted = add(r.current.Unrouted, calls); len(r.current.Unrouted) > maxUnrouted {
		slices.Reverse(r.current.Unrouted) // Of calls in the same millisecond, the new one is kept.
		slices.SortStableFunc(r.current.Unrouted, byImportance)
		r.current.Unrouted = r.current.Unrouted[:maxUnrouted]
	}
	return calls.Path
}

func (r *Recorder) report() Report {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	report := r.current
	report.UpdatedAt, report.Routes, report.Unrouted = time.Now(), slices.Clone(report.Routes), slices.Clone(report.Unrouted)
	for i := range report.Routes {
		report.Routes[i].Refused = slices.Clone(report.Routes[i].Refused)
	}
	return report
}

func (r *Recorder) setCannotStore(cannot bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.changed, r.current.CannotStore = r.changed || cannot != r.current.CannotStore, cannot
}

func (r *Recorder) takeChanged() (changed bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	changed, r.changed = r.changed, false
	return changed
}

// Publish writes the report to NATS until the context ends. It only logs a failure, since webhooks do not depend on the report.
func (r *Recorder) Publish(ctx context.Context, nats *broker.Broker, listener string, ready func(context.Context) error, log *slog.Logger) {
	r.mutex.Lock()
	r.current.Listener = listener
	r.mutex.Unlock()
	var bucket jetstream.KeyValue
	write := func(ctx context.Context, timeout time.Duration, stopped bool) (err error) {
		ctx, cancel := context.WithTimeout(ctx, timeout)
		defer cancel()
		if bucket == nil {
			if bucket, err = nats.ExpiringBucket(ctx, bucketName, retention); err != nil {
				return err
			}
		}
		report := r.report()
		report.Stopped = stopped
		value, _ := json.Marshal(report) // A Report always encodes.
		if _, err = bucket.Put(ctx, report.ID, value); err != nil {
			bucket = nil // It may have been deleted.
		}
		return err
	}
	var dueAt time.Time
	for sometimes := (&rate.Sometimes{Interval: time.Minute}); ctx.Err() == nil; _ = pause.For(ctx, writeInterval) {
		r.setCannotStore(errors.Is(ready(ctx), broker.ErrCannotStore))
		if !r.takeChanged() && time.Now().Before(dueAt) {
			continue
		}
		dueAt = time.Now().Add(heartbeat)
		if err := write(ctx, writeTimeout, false); err != nil && ctx.Err() == nil {
			dueAt = time.Time{}
			sometimes.Do(func() { log.Warn("cannot report refused calls to the console; still trying", "error", err) })
		}
	}
	_ = write(context.WithoutCancel(ctx), writeInterval, true) // If this fails, the missing heartbeats say the same.
}
