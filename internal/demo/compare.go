package demo

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/tallyhook/tallyhook/internal/pause"
)

// settleTimeout is how long wrong figures may stay unchanged before the demo reports a difference.
const settleTimeout = 45 * time.Second

// compare waits for the pipeline to catch up, then prints the sent figures beside the found ones.
func (r *Runner) compare(ctx context.Context, title string, sent map[string]string, find func(context.Context) (map[string]string, error)) error {
	var found map[string]string
	for changedAt := time.Now(); !maps.Equal(sent, found) && time.Since(changedAt) < settleTimeout; {
		if err := pause.For(ctx, 300*time.Millisecond); err != nil {
			return err
		}
		latest, err := find(ctx)
		if err != nil {
			return fmt.Errorf("read the totals: %w", err)
		}
		if !maps.Equal(latest, found) {
			found, changedAt = latest, time.Now()
		}
	}
	return r.printComparison(title, sent, found)
}

func (r *Runner) printComparison(title string, sent, found map[string]string) error {
	names := slices.AppendSeq(slices.Collect(maps.Keys(sent)), maps.Keys(found))
	slices.Sort(names)
	table := tabwriter.NewWriter(r.Output, 0, 0, 3, ' ', 0)
	fmt.Fprintf(table, "\n%s\tSent\tFound by SQL\t\n", title)
	for _, name := range slices.Compact(names) {
		verdict := "ok"
		if sent[name] != found[name] {
			verdict = "DIFFERS"
		}
		fmt.Fprintf(table, "  %s\t%s\t%s\t%s\n", name, cmp.Or(sent[name], "none"), cmp.Or(found[name], "none"), verdict)
	}
	if err := table.Flush(); err != nil || maps.Equal(sent, found) {
		return err
	}
	return ErrDiffers
}

func (r *Runner) printExpected(sent map[string]string) error {
	table := tabwriter.NewWriter(r.Output, 0, 0, 3, ' ', 0)
	for _, name := range slices.Sorted(maps.Keys(sent)) {
		// As comments, so that the output stays a file of variables.
		fmt.Fprintf(table, "# %s\t%s\n", name, sent[name])
	}
	return table.Flush()
}
