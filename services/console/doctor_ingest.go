package console

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/ingestreport"
)

// checkIngest judges the public routes by the calls that the running ingest processes have seen, as no provider offers a test.
func (s *server) checkIngest(ctx context.Context) (checks []consoleapi.Check) {
	reports, err := ingestreport.Read(ctx, s.Broker, s.LocalIngest)
	running := ingestreport.Running(reports, time.Now())
	if len(running) == 0 {
		const name consoleapi.CheckName = "webhooks"
		if err != nil {
			return []consoleapi.Check{name.Unknown(err.Error(), "")}
		}
		if len(reports) > 0 {
			return []consoleapi.Check{name.Failed("no ingest has reported in the last minute, so webhooks may get no answer", "start ingest, or read its log")}
		}
		return []consoleapi.Check{name.Unknown("no ingest has reported in the last minute", "see that ingest is running, and is of this release")}
	}
	for _, route := range running[0].Routes {
		var replicas []ingestreport.Route
		for _, report := range running {
			replicas = append(replicas, slices.DeleteFunc(slices.Clone(report.Routes), func(other ingestreport.Route) bool { return other.Path != route.Path })...)
		}
		checks = append(checks, checkRoute(replicas))
	}
	return append(checks, checkPaths(ingestreport.Refusals(running, time.Now())), checkStoring(running))
}

func checkStoring(running []ingestreport.Report) consoleapi.Check {
	const name consoleapi.CheckName = "ingest_storing"
	if slices.ContainsFunc(running, func(report ingestreport.Report) bool { return report.CannotStore }) {
		return name.Failed("NATS does not store events, so webhooks get 503", "see that the disk of NATS and the stream INBOX have room, and read the log of NATS")
	}
	return name.OK("no ingest has a lasting failure to store events")
}

// checkRoute takes one route, as each running process reports it.
func checkRoute(replicas []ingestreport.Route) consoleapi.Check {
	name, setting := consoleapi.CheckName(replicas[0].Check), config.Prefix+replicas[0].Setting
	var accepted, wrong, whileOff, other uint64
	var on int
	for _, route := range replicas {
		if accepted += route.Accepted; route.On {
			on++
		}
		for _, calls := range route.Refused {
			switch {
			case calls.Reason == ingestreport.SourceOff && calls.Method == http.MethodPost: // Browsers and scanners GET every path.
				whileOff += calls.Count
			case strings.HasPrefix(calls.Reason, "wrong_"):
				wrong += calls.Count
			default:
				other += calls.Count
			}
		}
	}
	detail := fmt.Sprintf("calls since start-up: %d accepted, %d with a wrong secret", accepted, wrong)
	compare := "compare " + setting + " with what the provider has"
	switch {
	case whileOff > 0:
		return name.Failed(fmt.Sprintf("%s is not set, so calls get 404: %d since start-up", setting, whileOff), "unless those came from a stranger, set it for every ingest")
	case on == 0:
		return name.Off(setting+" is not set", "")
	case on < len(replicas):
		return name.Warning(fmt.Sprintf("%s is set for only %d of %d ingest processes", setting, on, len(replicas)), "set it for every ingest")
	case wrong > 0 && accepted == 0:
		return name.Failed(detail, compare)
	case slices.ContainsFunc(replicas, func(route ingestreport.Route) bool { return route.Guessable }):
		return name.Warning("a token in "+setting+" is guessable, and whoever guesses it can send events; "+detail,
			"make one with `openssl rand -hex 24`, and remove the old one once the provider no longer uses it")
	case wrong > 0:
		return name.Warning(detail, "unless those came from a stranger, "+compare)
	case accepted == 0 && other > 0:
		return name.Warning(fmt.Sprintf("calls since start-up: none accepted, %d refused", other), "`tallyhook status` gives the reasons")
	case accepted == 0:
		return name.Unknown("no call since start-up has tried the secret", "")
	}
	return name.OK(detail)
}

// checkPaths ignores all but POST, because browsers and scanners ask for paths that do not exist all the time.
func checkPaths(refusals []consoleapi.RefusedCalls) consoleapi.Check {
	const name consoleapi.CheckName = "webhook_paths"
	for _, calls := range refusals {
		if calls.Reason == ingestreport.NoRoute && calls.Method == http.MethodPost {
			return name.Warning("a POST to "+calls.Path+" got 404",
				"unless it came from a stranger, correct the URL that the provider has, or the proxy; `tallyhook status` lists all such calls")
		}
	}
	return name.OK("no POST has gone to a path that does not exist")
}
