// Command tallyhook turns Uber and UltraPay webhooks into exact facts in ClickHouse.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	_ "time/tzdata" // A container image may have no time zones.

	"github.com/tallyhook/tallyhook/internal/embedded"
)

// The exit codes are those of diff.
const (
	exitFindings = 1
	exitError    = 2
)

// errFindings ends a command that did its work and has printed what it found wrong.
var errFindings = errors.New("findings")

func main() {
	embedded.ServeEngineIfChild()
	os.Exit(execute())
}

func execute() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// A second signal ends the process without waiting for it to drain.
	context.AfterFunc(ctx, stop)

	err := newRootCommand().ExecuteContext(ctx)
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errFindings):
		return exitFindings
	case ctx.Err() != nil && (errors.Is(err, context.Canceled) || errors.Is(err, context.Cause(ctx))):
		err = errors.New("interrupted")
	}
	fmt.Fprintln(os.Stderr, "tallyhook:", printableLines(strings.ReplaceAll(err.Error(), "\t", "  ")))
	return exitError
}
