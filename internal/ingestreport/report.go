// Package ingestreport tells the console what ingest has accepted and refused.
// The two may run apart, so each ingest process keeps a report in a NATS bucket.
package ingestreport

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

const (
	bucketName = "INGEST_REPORTS"
	// retention is how long a refusal is shown after its last occurrence.
	retention = 24 * time.Hour
	// An idle process writes its report at every heartbeat. After three are missed, it counts as stopped.
	heartbeat = 20 * time.Second
)

// The reasons for refusing a call that reaches no endpoint.
const (
	NoRoute          = "no_route"
	SourceOff        = "source_off"
	MethodNotAllowed = "method_not_allowed"
)

// Report is what one ingest process has seen since it started. It holds no secret.
type Report struct {
	ID string `json:"id"`
	// Listener is the host and address, which a restarted process shares with the one before it.
	Listener  string    `json:"listener"`
	StartedAt time.Time `json:"started_at"`
	UpdatedAt time.Time `json:"updated_at"`
	Stopped   bool      `json:"stopped"`
	// CannotStore is set while the process answers 503 although it is connected to NATS.
	CannotStore bool    `json:"cannot_store"`
	Routes      []Route `json:"routes"`
	// Unrouted are the calls to paths that no provider declares.
	Unrouted []consoleapi.RefusedCalls `json:"unrouted"`
}

// Route is a provider.Route with its calls, and without its secrets.
type Route struct {
	Check   string `json:"check"`
	Path    string `json:"path"`
	Setting string `json:"setting"`
	On      bool   `json:"on"`
	// Guessable is set if one of the route's URL tokens could be guessed.
	Guessable bool                      `json:"guessable"`
	Accepted  uint64                    `json:"accepted"`
	Refused   []consoleapi.RefusedCalls `json:"refused"`
}

// Read returns the reports of all processes, newest first. Local is the recorder of this
// process, or nil. Its report is always up to date, and is returned even with an error.
func Read(ctx context.Context, nats *broker.Broker, local *Recorder) ([]Report, error) {
	var reports []Report
	if local != nil {
		reports = append(reports, local.report())
	}
	values, err := nats.BucketValues(ctx, bucketName)
	for _, value := range values {
		var report Report
		if json.Unmarshal(value, &report) == nil && (local == nil || report.ID != reports[0].ID) {
			reports = append(reports, report)
		}
	}
	slices.SortFunc(reports, func(a, b Report) int { return b.StartedAt.Compare(a.StartedAt) })
	return reports, err
}

// Running leaves out the reports of processes that have stopped or were replaced. They must be sorted newest first.
func Running(reports []Report, now time.Time) (running []Report) {
	seen := map[string]bool{}
	for _, report := range reports {
		if !seen[report.Listener] && !report.Stopped && now.Sub(report.UpdatedAt) < 3*heartbeat {
			running = append(running, report)
		}
		seen[report.Listener] = true
	}
	return running
}

// Refusals adds up the recent refusals of all reports. Those of the providers' routes come
// first, then other POSTs, so that a scanner's requests do not hide them. Within each, the latest is first.
func Refusals(reports []Report, now time.Time) []consoleapi.RefusedCalls {
	var routed, unrouted []consoleapi.RefusedCalls
	for _, report := range reports {
		for _, route := range report.Routes {
			for _, calls := range route.Refused {
				routed = add(routed, calls)
			}
		}
		for _, calls := range report.Unrouted {
			unrouted = add(unrouted, calls)
		}
	}
	slices.SortFunc(routed, func(a, b consoleapi.RefusedCalls) int { return b.LastAt.Compare(a.LastAt) })
	slices.SortFunc(unrouted, byImportance)
	all := append(append([]consoleapi.RefusedCalls{}, routed...), unrouted[:min(len(unrouted), maxUnrouted)]...)
	return slices.DeleteFunc(all, func(calls consoleapi.RefusedCalls) bool { return now.Sub(calls.LastAt) > retention })
}

// add counts the calls with others of the same method, path and reason.
func add(list []consoleapi.RefusedCalls, calls consoleapi.RefusedCalls) []consoleapi.RefusedCalls {
	for i, known := range list {
		if known.Method == calls.Method && known.Path == calls.Path && known.Reason == calls.Reason {
			if !calls.LastAt.Before(known.LastAt) {
				list[i] = calls
			}
			list[i].Count = known.Count + calls.Count
			return list
		}
	}
	return append(list, calls)
}

// byImportance puts POSTs first, since that is what providers send, and then the latest.
func byImportance(a, b consoleapi.RefusedCalls) int {
	rank := map[string]int{"POST": -1}
	return cmp.Or(cmp.Compare(rank[a.Method], rank[b.Method]), b.LastAt.Compare(a.LastAt))
}
