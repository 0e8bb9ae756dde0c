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
	"github.com/tallyhook/tallyhook/internal/embedded"
	"github.com/tallyhook/tallyhook/internal/serve"
)

// doctorTimeLimit covers a token request that waits for another replica's.
const doctorTimeLimit = 30 * time.Second

// DoctorOptions is what the checks need to know.
type DoctorOptions struct {
	// EmbeddedNATS and its setting NATSSyncsAlways are nil for an external server.
	EmbeddedNATS    *embedded.NATS
	NATSSyncsAlways *bool
	NATSMonitorURLs []string
	// EngineWarning is that of the embedded ClickHouse, and nil for an external one.
	EngineWarning func() string
	// LargestBody is the size up to which ingest means to take webhooks.
	LargestBody int
}

func (s *server) doctor(c *gin.Context) {
	serve.AllowTime(c, 2*doctorTimeLimit)
	ctx, cancel := context.WithTimeout(c.Request.Context(), doctorTimeLimit)
	defer cancel()
	parts := []func(context.Context) []consoleapi.Check{s.checkNATS, s.checkClickHouse, s.checkEngine, s.Trouble.FreshChecks}
	for _, check := range s.Providers.DoctorChecks {
		parts = append(parts, func(ctx context.Context) []consoleapi.Check { return []consoleapi.Check{check(ctx)} })
	}
	checks := make([][]consoleapi.Check, len(parts))
	var running sync.WaitGroup
	for i, part := range parts {
		running.Go(func() { checks[i] = part(ctx) })
	}
	running.Wait()
	// The monitor repeats some checks of the servers.
	seen := map[string]bool{}
	c.PureJSON(http.StatusOK, consoleapi.Diagnosis{Checks: slices.DeleteFunc(slices.Concat(checks...), func(check consoleapi.Check) bool {
		repeated := seen[check.Name]
		seen[check.Name] = true
		return repeated
	})})
}

// unreachable returns the failed check of a server, and leaves those that need the server unknown.
func unreachable(server consoleapi.Check, dependent ...consoleapi.CheckName) []consoleapi.Check {
	checks := []consoleapi.Check{server}
	for _, name := range dependent {
		checks = append(checks, name.Unknown(fmt.Sprintf("the check %s failed", server.Name), ""))
	}
	return checks
}
