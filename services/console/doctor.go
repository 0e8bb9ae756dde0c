package console

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/serve"
)

// doctorTimeLimit covers a token request that waits for another replica's.
const doctorTimeLimit = 30 * time.Second

// DoctorOptions is what the checks need to know.
type DoctorOptions struct {
	// NATSSyncsAlways is the setting of the embedded NATS, and nil for an external one.
	NATSSyncsAlways *bool
	NATSMonitorURLs []string
	// EngineWarning is that of the embedded ClickHouse, and nil for an external one.
	EngineWarning func() string
	// LargestBody is the size up to which ingest means to take webhooks.
	LargestBody int
	// Routes is nil when ingest runs in another process.
	Routes []provider.Route
	// CountCalls counts, since start-up, the calls of a route that were accepted and those that had a wrong secret.
	CountCalls func(path string) (accepted, wrong int)
}

func (s *server) doctor(c *gin.Context) {
	serve.AllowTime(c, 2*doctorTimeLimit)
	ctx, cancel := context.WithTimeout(c.Request.Context(), doctorTimeLimit)
	defer cancel()
	parts := []func(context.Context) []consoleapi.Check{s.checkNATS, s.checkClickHouse, s.checkEngine, s.checkRoutes}
	for _, check := range s.Providers.DoctorChecks {
		parts = append(parts, func(ctx context.Context) []consoleapi.Check { return []consoleapi.Check{check(ctx)} })
	}
	checks := make([][]consoleapi.Check, len(parts))
	var running sync.WaitGroup
	for i, part := range parts {
		running.Go(func() { checks[i] = part(ctx) })
	}
	running.Wait()
	c.PureJSON(http.StatusOK, consoleapi.Diagnosis{Checks: slices.Concat(checks...)})
}

// unreachable fails the check of a server, and leaves those that need it unknown.
func unreachable(server consoleapi.CheckName, err error, advice string, dependent ...consoleapi.CheckName) []consoleapi.Check {
	checks := []consoleapi.Check{server.Failed(err.Error(), advice)}
	for _, name := range dependent {
		checks = append(checks, name.Unknown(fmt.Sprintf("the check %s failed", server), ""))
	}
	return checks
}

// checkRoutes judges a webhook secret by the calls so far, as no provider offers a test of one.
func (s *server) checkRoutes(context.Context) []consoleapi.Check {
	if s.Doctor.Routes == nil {
		return []consoleapi.Check{consoleapi.CheckName("webhooks").Unknown("only ingest has the signing keys and URL tokens",
			"watch the alert TallyhookWrongSecret, or the log of ingest")}
	}
	var checks []consoleapi.Check
	for _, route := range s.Doctor.Routes {
		checks = append(checks, s.checkRoute(route))
	}
	return checks
}

func (s *server) checkRoute(route provider.Route) consoleapi.Check {
	name := consoleapi.CheckName(route.Check)
	if len(route.Secrets) == 0 {
		return name.Off(config.Prefix+route.Setting+" is not set", "")
	}
	accepted, wrong := s.Doctor.CountCalls(route.Path)
	detail := fmt.Sprintf("calls since start-up: %d accepted, %d with a wrong secret", accepted, wrong)
	advice := "compare " + config.Prefix + route.Setting + " with what the provider has"
	switch {
	case accepted == 0 && wrong == 0:
		return name.Unknown("no call since start-up has tried the secret", "")
	case accepted == 0:
		return name.Failed(detail, advice)
	case wrong > 0:
		return name.Warning(detail, "unless those came from a stranger, "+advice)
	}
	return name.OK(detail)
}
