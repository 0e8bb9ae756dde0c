package cli

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/tabular"
)

func newDoctorCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "doctor",
		Short: "Check the servers, their settings and the credentials",
		Long: `Check NATS, its streams, fsync setting and payload limit; ClickHouse, its schema,
fsync settings and read-only user; and each credential. Each finding says what
to change. The running console makes the checks, with its own settings.

A result is ok, warning, failed, unknown or off. The exit code is 1 if a check
failed, and 2 if the console does not answer.`,
	}
	format := addReportFormatFlag(command, "one object a line")
	return asOperator(command, func(command *cobra.Command, client consoleapi.Client, _ []string) error {
		diagnosis, err := consoleapi.Get[consoleapi.Diagnosis](command.Context(), client, consoleapi.DoctorPath)
		if err != nil {
			return fmt.Errorf("%w\nNothing was checked. A console that does not start gives the cause in its log", err)
		}
		if format.json {
			err = printJSONLines(command.OutOrStdout(), diagnosis.Checks...)
		} else {
			err = printChecks(command.OutOrStdout(), diagnosis.Checks)
		}
		if err == nil && slices.ContainsFunc(diagnosis.Checks, func(check consoleapi.Check) bool { return check.Result == consoleapi.CheckFailed }) {
			return errFindings
		}
		return err
	})
}

func printChecks(output io.Writer, checks []consoleapi.Check) error {
	const layout = "%-9s%-20s%s\n"
	text := bufio.NewWriter(output)
	for _, check := range checks {
		result := string(check.Result)
		if check.Result == consoleapi.CheckFailed {
			result = strings.ToUpper(result)
		}
		fmt.Fprintf(text, layout, result, check.Name, tabular.Printable(check.Detail))
		if check.Advice != "" {
			fmt.Fprintf(text, layout, "", "", "→ "+tabular.Printable(check.Advice))
		}
	}
	return text.Flush()
}
