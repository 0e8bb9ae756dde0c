package console

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

// doctorTimeLimit covers a token request that waits for another replica's.
const doctorTimeLimit = 30 * time.Second

// DoctorOptions is what the checks need to know.
type DoctorOptions struct {
	// NATSSyncsAlways is the setting of the embedded NATS, and nil for an external one.
	NATSSyncsAlways *bool
	NATSMonitorURLs []string
	// LargestBody is the size up to which ingest means to take webhooks.
	LargestBody int
	// UberScopes are those that the configured features ask for.
	UberScopes []UberScope
	// Routes is nil when ingest runs in another process.
	Routes []PublicRoute
}

// UberScope is an OAuth scope, the name of its check, and what fails without it.
type UberScope struct{ Check, Scope, Without string }

// PublicRoute is a route that a provider calls.
type PublicRoute struct {
	Check string
	// Setting holds the route's secrets.
	Setting string
	On      bool
	// Calls counts, since start-up, the calls that were accepted and those that had a wrong secret.
	Calls func() (accepted, wrong int)
}

func (s *server) doctor(c *gin.Context) {
	allowTime(c, 2*doctorTimeLimit)
	ctx, cancel := context.WithTimeout(c.Request.Context(), doctorTimeLimit)
	defer cancel()
	parts := []func(context.Context) []consoleapi.Check{s.checkNATS, s.checkClickHouse, s.checkRoutes, s.checkUber, s.checkUltraPay}
	checks := make([][]consoleapi.Check, len(parts))
	var running sync.WaitGroup
	for i, part := range parts {
		running.Go(func() { checks[i] = part(ctx) })
	}
	running.Wait()
	c.PureJSON(http.StatusOK, consoleapi.Diagnosis{Checks: slices.Concat(checks...)})
}

// checkName makes the findings of one check.
type checkName string

func (name checkName) found(result consoleapi.CheckResult, detail, advice string) consoleapi.Check {
	return consoleapi.Check{Name: string(name), Result: result, Detail: detail, Advice: advice}
}

func (name checkName) ok(detail string) consoleapi.Check {
	return name.found(consoleapi.CheckOK, detail, "")
}

func (name checkName) warning(detail, advice string) consoleapi.Check {
	return name.found(consoleapi.CheckWarning, detail, advice)
}

func (name checkName) failed(detail, advice string) consoleapi.Check {
	return name.found(consoleapi.CheckFailed, detail, advice)
}

func (name checkName) unknown(detail, advice string) consoleapi.Check {
	return name.found(consoleapi.CheckUnknown, detail, advice)
}

// unreachable fails the check of a server, and leaves those that need it unknown.
func unreachable(server checkName, err error, advice string, dependent ...checkName) []consoleapi.Check {
	checks := []consoleapi.Check{server.failed(err.Error(), advice)}
	for _, name := range dependent {
		checks = append(checks, name.unknown(fmt.Sprintf("the check %s failed", server), ""))
	}
	return checks
}
