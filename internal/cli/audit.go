package cli

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/tabular"
)

func newAuditCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "audit",
		Short: "Check the books against the raw events and the refund ledger",
		Long: `Derive the facts from the raw payloads again, and compare them and the refund
ledger with what the views read. Report rows that are missing or different, with
their amounts, and detached parts, lost payloads and events that wait in no queue.
It is safe beside live traffic.

Exit codes: 0 the books are whole, 1 they are not, 2 the audit failed.

` + timeHelp,
		Example: `  tallyhook audit
  tallyhook audit --since 2026-10-01 --until 2026-11-01
  tallyhook audit --repair`,
	}
	format := addReportFormatFlag(command, "one object")
	var request consoleapi.AuditRequest
	command.Flags().BoolVar(&request.Repair, "repair", false, "mend the views from the payloads and the ledger, and the ledger from the views")
	command.Flags().BoolVar(&request.AcceptLosses, "accept-losses", false, "with --repair: delete detached parts, and stop reporting rows whose payloads are lost")
	since, until := addTimeRangeFlags(command)
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, _ []string) error {
		request.Since, request.Until = since.Time, until.Time
		report, err := console.Audit(command.Context(), request, stepPrinter(command.ErrOrStderr()))
		if err != nil {
			return err
		}
		if format.json {
			err = printJSONLines(command.OutOrStdout(), report)
		} else {
			err = printAudit(command.OutOrStdout(), report)
		}
		if err == nil && !report.Whole {
			return errFindings
		}
		return err
	})
}

var findingLabels = map[consoleapi.FindingState]string{
	consoleapi.Mendable: "FOUND", consoleapi.Unmendable: "CANNOT MEND", consoleapi.Mended: "mended", consoleapi.Accepted: "accepted",
}

func printAudit(output io.Writer, report consoleapi.AuditReport) error {
	text := bufio.NewWriter(output)
	line := func(label, format string, args ...any) {
		fmt.Fprintf(text, "%-13s%s\n", label, tabular.Printable(fmt.Sprintf(format, args...)))
	}
	for _, finding := range report.Findings {
		line(findingLabels[finding.State], "%s: %s (%s)", finding.Place, finding.Detail, withCommas(finding.Count))
		for _, sums := range finding.Amounts {
			if finding.Kind == consoleapi.FindingNoPayload {
				line("", "%s %s", sums.Stored, sums.Currency)
			} else {
				line("", "%s %s should be there, and %s %[2]s was", sums.Due, sums.Currency, sums.Stored)
			}
		}
		if len(finding.Examples) > 0 {
			line("", "such as %s", strings.Join(finding.Examples, ", "))
		}
		if finding.Advice != "" {
			line("", "→ %s", finding.Advice)
		}
	}
	for _, note := range report.Notes {
		line("Note", "%s", note)
	}
	checked := fmt.Sprintf("Checked %s %s and the refund ledger", withCommas(report.Payloads), english.PluralWord(int(report.Payloads), "payload", ""))
	switch {
	case report.Whole:
		fmt.Fprintf(text, "%s: the books are whole.\n", checked)
	case report.Payloads == 0 && report.Findings[0].Kind == consoleapi.FindingOutOfStep && report.Findings[0].State == consoleapi.Unmendable:
		fmt.Fprintln(text, "Nothing was compared or changed: the books are not whole.")
	case slices.ContainsFunc(report.Findings, func(finding consoleapi.Finding) bool { return finding.State == consoleapi.Mendable }):
		fmt.Fprintf(text, "%s: the books are not whole. `tallyhook audit --repair` mends what is marked FOUND.\n", checked)
	default:
		fmt.Fprintf(text, "%s: the books are not whole.\n", checked)
	}
	return text.Flush()
}
