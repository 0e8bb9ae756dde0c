package embedded

import (
	"context"
	"fmt"
	"time"

	"github.com/tallyhook/tallyhook/internal/pause"
)

// The reader's ceilings, for each query.
const (
	readerMaxSeconds = 300
	readerMaxBytes   = 2 << 30

	ceilingCheckInterval = 5 * time.Second
)

// enforceCeilings ends the reader's queries that are past a ceiling. The engine
// refuses a higher limit, but lets "SETTINGS max_execution_time = DEFAULT" and
// the like remove one.
func (c *ClickHouse) enforceCeilings(ctx context.Context, interval time.Duration, maxSeconds, maxBytes int) {
	kill := fmt.Sprintf("KILL QUERY WHERE user = '%s' AND (elapsed > %d OR memory_usage > %d) ASYNC",
		ReaderUser, maxSeconds, maxBytes)
	for pause.For(ctx, interval) == nil {
		p := c.process.Load()
		if !p.running() {
			continue
		}
		bounded, cancel := context.WithTimeout(ctx, time.Minute)
		err := c.exec(bounded, kill)
		cancel()
		if err != nil && ctx.Err() == nil && p.running() {
			c.launcher.log.Warn("could not check for runaway queries", "error", err)
		}
	}
}
