// Command tallyhook turns Uber and UltraPay webhooks into exact facts in ClickHouse.
package main

import (
	"os"
	_ "time/tzdata" // A container image may have no time zones.

	"github.com/tallyhook/tallyhook/internal/cli"
	"github.com/tallyhook/tallyhook/internal/embedded"
)

// stampedVersion is set by the linker; see the Makefile.
var stampedVersion string

func main() {
	embedded.ServeEngineIfChild()
	os.Exit(cli.Execute(stampedVersion))
}
