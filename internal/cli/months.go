package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

func newMonthsCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "months",
		Short: "List, show, close or reopen months",
		Long:  "List, show, close or reopen months. Uber cuts its statements in UTC, so these are months in UTC.",
		Args:  cobra.NoArgs,
		RunE:  func(command *cobra.Command, _ []string) error { return command.Help() },
	}
	command.AddCommand(newMonthsListCommand(), newMonthsShowCommand(), newMonthsCloseCommand(), newMonthsReopenCommand())
	return command
}

func newMonthsListCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "list",
		Short: "List the months, newest first",
		Long:  "List the months of each organization, newest first. This is the view months.",
	}
	format := addFormatFlag(command)
	organization := command.Flags().String("organization", "", "`id` of the only organization to list")
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, _ []string) error {
		return printQuery(command, console, *format, consoleapi.QueryRequest{
			SQL: `SELECT * FROM months WHERE {organization:String} IN ('', if(organization_id = '', {none:String}, organization_id))
				ORDER BY month DESC, organization_id, environment`,
			Parameters: map[string]string{"organization": *organization, "none": consoleapi.NoOrganization},
		})
	})
}

func newMonthsShowCommand() *cobra.Command {
	command := &cobra.Command{Use: "show MONTH", Short: "Show what is left to do in a month, and what it comes to"}
	return withMonth(command, func(command *cobra.Command, console consoleapi.Client, month consoleapi.MonthName) (consoleapi.Month, error) {
		return console.Month(command.Context(), month)
	})
}

func newMonthsCloseCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "close MONTH",
		Short: "Close a month, so that its journal never changes",
		Long: `Close a month, so that its journal never changes. What arrives later is listed in
the view late_changes, and is booked in the next open month.

It exits with 1 and leaves the month open if a difference is open, the month has no
statement or has not ended, or an import is incomplete. --force closes it anyway.`,
		Example: "  tallyhook months close 2026-11",
	}
	var request consoleapi.MonthRequest
	command.Flags().SortFlags = false
	command.Flags().BoolVar(&request.Force, "force", false, "close although something is left to do; this is recorded")
	command.Flags().StringVar(&request.Note, "note", "", "`text` for the month's history")
	return withMonth(command, func(command *cobra.Command, console consoleapi.Client, month consoleapi.MonthName) (consoleapi.Month, error) {
		closed, err := console.CloseMonth(command.Context(), month, request)
		if refusal, ok := errors.AsType[*consoleapi.Error](err); ok && refusal.Code == consoleapi.MonthNotReady {
			fmt.Fprintf(command.ErrOrStderr(), "%s\n`tallyhook differences list` shows the differences. To close the month anyway, give --force.\n", printableLines(refusal.Message))
			return closed, errFindings
		}
		return closed, err
	})
}

func newMonthsReopenCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "reopen MONTH",
		Short: "Reopen a closed month",
		Long: `Reopen a closed month. Its journal becomes a draft again, and takes the late changes
that no closed month has booked. Who reopened it, and when, is recorded.`,
	}
	var request consoleapi.MonthRequest
	command.Flags().SortFlags = false
	command.Flags().StringVar(&request.Note, "note", "", "`text` for the month's history")
	return withMonth(command, func(command *cobra.Command, console consoleapi.Client, month consoleapi.MonthName) (consoleapi.Month, error) {
		return console.ReopenMonth(command.Context(), month, request)
	})
}

// withMonth makes a command that takes a month, and prints it as it is afterwards.
func withMonth(command *cobra.Command, run func(*cobra.Command, consoleapi.Client, consoleapi.MonthName) (consoleapi.Month, error)) *cobra.Command {
	command.Args = cobra.ExactArgs(1)
	format, nameOf := addReportFormatFlag(command, "one object"), addMonthFlags(command)
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, args []string) error {
		if args[0] == "" {
			return withUsageHint(command, errors.New("the month is empty"))
		}
		month, err := run(command, console, nameOf(args[0]))
		if err != nil {
			return err
		}
		if format.json {
			return printJSONLines(command.OutOrStdout(), month)
		}
		return printMonth(command.OutOrStdout(), month)
	})
}

func addMonthFlags(command *cobra.Command) (nameOf func(month string) consoleapi.MonthName) {
	organization := command.Flags().String("organization", "", "`id` of the organization, if there are several; none for statements without one")
	environment := addSandboxFlag(command)
	return func(month string) consoleapi.MonthName {
		return consoleapi.MonthName{Month: month, Organization: *organization, Environment: environment()}
	}
}
