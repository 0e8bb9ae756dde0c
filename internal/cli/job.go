package cli

import (
	"fmt"
	"io"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/tabular"
)

// stepPrinter prints a line every few seconds, so a short job prints none.
func stepPrinter(output io.Writer) func(consoleapi.Step) {
	const interval = 3 * time.Second
	printedAt := time.Now().Add(-interval / 2)
	return func(step consoleapi.Step) {
		if time.Since(printedAt) < interval {
			return
		}
		printedAt = time.Now()
		text := tabular.Printable(step.Name)
		if step.Total > 0 {
			text += fmt.Sprintf(": %d%% (%s of %s)", 100*min(step.Done, step.Total)/step.Total, withCommas(step.Done), withCommas(step.Total))
		}
		fmt.Fprintln(output, text)
	}
}

func withCommas(count uint64) string { return humanize.Comma(int64(count)) }
