package notify

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/ingestreport"
	"github.com/tallyhook/tallyhook/internal/provider"
)

// checkMemory keeps a check that flickers from being announced each time.
const checkMemory = 30 * time.Minute

// serverRules need no ClickHouse, which is why they are not SQL.
func serverRules(host provider.Host) []rule {
	ofChecks := func(name, title string, counts func(consoleapi.Check) bool) rule {
		return rule{name: name, title: title, page: "pipeline", memory: checkMemory, find: func(ctx context.Context) (found []finding, _ error) {
			for _, check := range host.Trouble.Checks(ctx) {
				if counts(check) {
					found = append(found, finding{Key: check.Name + " " + string(check.Result), Text: check.Name + ": " + check.Detail})
				}
			}
			return found, nil
		}}
	}
	failed := func(check consoleapi.Check) bool { return check.Result == consoleapi.CheckFailed }
	isDisk := func(check consoleapi.Check) bool { return strings.HasSuffix(check.Name, "_disk") }
	return []rule{
		ofChecks("failed_audit", "The audit has failed", func(check consoleapi.Check) bool { return failed(check) && check.Name == "audit" }),
		ofChecks("disk_filling", "A disk is filling", func(check consoleapi.Check) bool {
			return isDisk(check) && (failed(check) || check.Result == consoleapi.CheckWarning)
		}),
		ofChecks("trouble", "Tallyhook has stopped, or its books may be incomplete", func(check consoleapi.Check) bool {
			return failed(check) && check.Name != "audit" && !isDisk(check)
		}),
		{name: "refused_webhooks", title: "Webhooks are being refused", page: "pipeline", memory: checkMemory, find: func(ctx context.Context) ([]finding, error) {
			reports, err := ingestreport.Read(ctx, host.Broker, nil)
			return refusals(reports), err
		}},
	}
}

// refusals leaves out other paths and methods than those that providers use, as scanners try them all the time.
func refusals(reports []ingestreport.Report) (found []finding) {
	for _, calls := range ingestreport.Refusals(reports, time.Now()) {
		if calls.Method == http.MethodPost && calls.Reason != ingestreport.NoRoute {
			found = append(found, finding{Key: calls.Path + " " + calls.Reason, Text: fmt.Sprintf("%s: %s (%d so far)", calls.Path, calls.Detail, calls.Count)})
		}
	}
	return found
}
