package cli

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/tabular"
)

func newStatusCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "status",
		Short: "Show backlog, lag and problems",
		Long: `Show for each source its last event, its events by state, its backlog and its
oldest wait. The backlog is in broker messages, each a batch of one event or more.
Calls that ingest has refused in the last 24 hours follow, with path and reason.

While NATS or ClickHouse does not answer, its figures are ? (null in JSON) and
the exit code is 1. It is 1 too while Tallyhook has stopped or its books may be
incomplete; the cause is then printed last.`,
		Example: `  tallyhook status
  tallyhook status --format json | jq '[.sources[].dead] | add'`,
	}
	format := addReportFormatFlag(command, "one object")
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, _ []string) error {
		status, err := consoleapi.Get[consoleapi.Status](command.Context(), console, consoleapi.StatusPath)
		if err != nil {
			return err
		}
		if format.json {
			err = printJSONLines(command.OutOrStdout(), status)
		} else {
			err = printStatus(command.OutOrStdout(), status)
		}
		if err != nil || len(status.Errors)+len(status.Trouble) == 0 {
			return err
		}
		for _, failure := range status.Errors {
			fmt.Fprintf(command.ErrOrStderr(), "Some figures are missing: %s. Run `tallyhook doctor`.\n", tabular.Printable(failure))
		}
		for _, trouble := range status.Trouble {
			fmt.Fprintf(command.ErrOrStderr(), "TROUBLE (%s): %s\n  → %s\n", tabular.Printable(trouble.Name), tabular.Printable(trouble.Detail), tabular.Printable(trouble.Advice))
		}
		return errFindings
	})
}

const unknownFigure = "?"

func printStatus(output io.Writer, status consoleapi.Status) error {
	if err := printSources(output, status); err != nil {
		return err
	}
	var text strings.Builder
	fmt.Fprintf(&text, "\nReceipts without an amount: %s\n", countOrUnknown(status.ReceiptsWithoutAmount))
	for _, stream := range status.Streams {
		limit := "no limit"
		if stream.MaxBytes > 0 {
			limit = fmt.Sprintf("%d%% of %s", 100*stream.Bytes/stream.MaxBytes, humanize.IBytes(stream.MaxBytes))
		}
		fmt.Fprintf(&text, "Stream %s: %s (%s)\n", stream.Stream, humanize.IBytes(stream.Bytes), limit)
	}
	var pending, dead bool
	for _, source := range status.Sources {
		pending, dead = pending || isPositive(source.Pending), dead || isPositive(source.Dead)
	}
	for _, hint := range []struct {
		applies bool
		text    string
	}{
		{pending, "Why events are pending: tallyhook deliveries list --state pending"},
		{dead, "Why events are dead: tallyhook deliveries list --state dead"},
		{isPositive(status.ReceiptsWithoutAmount), `Why amounts are missing: tallyhook query "SELECT order_id, problem FROM receipts WHERE amount IS NULL"`},
	} {
		if hint.applies {
			text.WriteString(hint.text + "\n")
		}
	}
	if _, err := io.WriteString(output, text.String()); err != nil || len(status.RefusedCalls) == 0 {
		return err
	}
	return printRefusals(output, status)
}

func printRefusals(output io.Writer, status consoleapi.Status) error {
	const maxRows = 10
	table, err := tabular.New("table", output)
	if err != nil {
		return err
	}
	var rows []map[string]string
	for _, calls := range status.RefusedCalls[:min(len(status.RefusedCalls), maxRows)] {
		rows = append(rows, map[string]string{
			"call": calls.Method + " " + calls.Path, "reason": calls.Reason, "count": strconv.FormatUint(calls.Count, 10),
			"last": humanize.RelTime(calls.LastAt, status.CheckedAt, "ago", "ahead"), "detail": calls.Detail,
		})
	}
	fmt.Fprint(output, "\nRefused calls, which were not stored. If a provider's webhook is among them, its event is being lost.\n")
	err = tabular.Print(table, tabular.Columns([]string{"call", "reason", "count", "last", "detail"}, "count"), rows)
	if more := len(status.RefusedCalls) - maxRows; more > 0 {
		fmt.Fprintf(output, "… and %d more; --format json lists them.\n", more)
	}
	return err
}

func printSources(output io.Writer, status consoleapi.Status) error {
	table, err := tabular.New("table", output)
	if err != nil {
		return err
	}
	var rows []map[string]string
	for _, source := range status.Sources {
		rows = append(rows, sourceCells(source, status.CheckedAt))
	}
	names := []string{"source", "last event", "stored", "pending", "ignored", "dead", "backlog (batches)", "oldest wait"}
	return tabular.Print(table, tabular.Columns(names, names[2:]...), rows)
}

func sourceCells(source consoleapi.SourceStatus, now time.Time) map[string]string {
	last, wait := unknownFigure, unknownFigure
	if at := source.LastEventAt; at != nil {
		last = at.UTC().Format(time.RFC3339) + " (" + humanize.RelTime(*at, now, "ago", "ahead") + ")"
	} else if source.Stored != nil {
		last = "never"
	}
	if source.OldestWaitSeconds != nil {
		wait = (time.Duration(*source.OldestWaitSeconds) * time.Second).String()
	}
	return map[string]string{
		"source": source.Source, "last event": last, "stored": countOrUnknown(source.Stored), "pending": countOrUnknown(source.Pending),
		"ignored": countOrUnknown(source.Ignored), "dead": countOrUnknown(source.Dead),
		"backlog (batches)": countOrUnknown(source.BacklogBatches), "oldest wait": wait,
	}
}

func countOrUnknown(count *uint64) string {
	if count == nil {
		return unknownFigure
	}
	return strconv.FormatUint(*count, 10)
}

func isPositive(count *uint64) bool { return count != nil && *count > 0 }
