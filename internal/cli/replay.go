package cli

import (
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"
	"golang.org/x/time/rate"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/tabular"
)

func newReplayCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "replay",
		Short: "Work stored events through again",
		Long: `Work stored events through again: dead letters once their cause is mended, or a
range after a change in how they are read. Selectors narrow each other, and one
is required. A replay is safe to repeat and never lets older state win.

Stored answers of the provider's API are used again, and only an event without
one is fetched. With --refetch, every event is.

The command ends once the events are queued; "tallyhook status" shows the backlog.

` + timeHelp,
		Example: `  tallyhook replay --dead
  tallyhook replay --key EVENT_KEY --refetch
  tallyhook replay --source receipt --since 2026-10-01 --until 2026-11-01`,
	}
	format := addReportFormatFlag(command, "one object")
	var request consoleapi.ReplayRequest
	command.Flags().BoolVar(&request.Dead, "dead", false, "only dead letters")
	command.Flags().StringArrayVar(&request.Keys, "key", nil, "only the event with this `key`; can be repeated")
	since, until := addTimeRangeFlags(command)
	command.Flags().StringVar(&request.Source, "source", "", "only events of this `source`, as status lists them")
	command.Flags().BoolVar(&request.All, "all", false, "every stored event")
	command.Flags().BoolVar(&request.Refetch, "refetch", false, "ask the provider's API again")
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, _ []string) error {
		if err := refuseEmptyFlags(command, "source"); err != nil {
			return err
		}
		request.Since, request.Until = since.Time, until.Time
		last, err := console.Replay(command.Context(), request, replayProgress(command.ErrOrStderr()))
		if !last.ExpiredBefore.IsZero() {
			fmt.Fprintf(command.ErrOrStderr(), "Events that arrived before %s cannot be replayed: their raw payloads have expired. Their facts stay as they are.\n",
				last.ExpiredBefore.Format(time.RFC3339))
		}
		switch {
		case err != nil && last.Replayed > 0:
			fmt.Fprintf(command.ErrOrStderr(), "Stopped after at least %s. It is safe to run the replay again.\n", eventCount(last.Replayed))
			return err
		case err != nil:
			return err
		case last.Replayed+last.Skipped == 0 && len(request.Keys) > 0:
			return fmt.Errorf("no selected event has the key %q; `tallyhook deliveries list --id` finds the keys of an order, program or payment", request.Keys[0])
		case last.Replayed+last.Skipped == 0:
			if err := explainNoEvents(command, console, request.Source); err != nil {
				return err
			}
		}
		if keys := slices.Compact(slices.Sorted(slices.Values(request.Keys))); last.Replayed+last.Skipped < uint64(len(keys)) {
			fmt.Fprintf(command.ErrOrStderr(), "Only %d of the %d keys are those of a selected event; `tallyhook deliveries show KEY` checks one.\n", last.Replayed+last.Skipped, len(keys))
		}
		return printReplayed(command, format, last)
	})
}

func replayProgress(output io.Writer) func(consoleapi.ReplayLine) {
	sometimes := &rate.Sometimes{Interval: 3 * time.Second}
	return func(line consoleapi.ReplayLine) {
		text := fmt.Sprintf("%2d%%: %s queued", line.Percent, eventCount(line.Replayed))
		if line.Waiting != "" {
			text += "; waiting: " + tabular.Printable(line.Waiting)
		}
		sometimes.Do(func() { fmt.Fprintln(output, text) })
	}
}

func printReplayed(command *cobra.Command, format *reportFormat, last consoleapi.ReplayLine) error {
	if last.Skipped > 0 {
		fmt.Fprintf(command.ErrOrStderr(), "Skipped %s of the source broker, which no enricher can read, or over max_payload of NATS.\n", eventCount(last.Skipped))
	}
	if format.json {
		return printJSONLines(command.OutOrStdout(), map[string]uint64{"replayed": last.Replayed, "skipped": last.Skipped})
	}
	_, err := fmt.Fprintf(command.OutOrStdout(), "Replayed %s.\n", eventCount(last.Replayed))
	return err
}

func eventCount(count uint64) string { return english.Plural(int(count), "event", "") }
