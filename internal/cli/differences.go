package cli

import (
	"fmt"

	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

func newDifferencesCommand() *cobra.Command {
	return newParentCommand("differences", "List, explain or reopen differences between statements and receipts", newDifferencesListCommand(), newDifferencesExplainCommand(), newDifferencesReopenCommand())
}

func newDifferencesListCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "list",
		Short: "List the differences, open ones first",
		Long:  "List the differences, open ones first. These are rows of the view reconciliation.",
	}
	format, environment := addFormatFlag(command), addSandboxFlag(command)
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, _ []string) error {
		return printQuery(command, console, *format, consoleapi.QueryRequest{
			SQL: `SELECT occurred_at, order_id, verdict, currency, statement_amount, receipt_amount, reason, explanation, explained_by
				FROM reconciliation WHERE environment = {environment:String} AND (needs_review OR explanation != '')
				ORDER BY NOT needs_review, occurred_at, order_id`,
			Parameters: map[string]string{"environment": environment()},
		})
	})
}

func newDifferencesExplainCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "explain ORDER... --note TEXT",
		Short: "Explain differences with a note",
		Long: `Explain the differences of one or more orders with a note. They then no longer count
as open, fail reconcile, or stop a month's close. A difference opens again if the
amount on its statements or on its receipt changes.`,
		Example: `  tallyhook differences explain 5b69ff76-163d-4ace-abc0-ff96972ccc1e --note "Credit agreed with Uber"`,
	}
	command.Flags().SortFlags = false
	return changeDifferences(command, consoleapi.ExplainPath, "Explained", command.Flags().String("note", "", "the `text` that says why they differ"))
}

func newDifferencesReopenCommand() *cobra.Command {
	command := &cobra.Command{Use: "reopen ORDER...", Short: "Take explanations back"}
	return changeDifferences(command, consoleapi.ReopenDifferencesPath, "Reopened", new(""))
}

func changeDifferences(command *cobra.Command, path, done string, note *string) *cobra.Command {
	command.Args = cobra.MinimumNArgs(1)
	environment := addSandboxFlag(command)
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, orders []string) error {
		request := consoleapi.DifferencesRequest{OrderIDs: orders, Note: *note, Environment: environment()}
		changed, err := consoleapi.Post[consoleapi.DifferencesChanged](command.Context(), console, path, request)
		if err != nil {
			return err
		}
		_, err = fmt.Fprintf(command.OutOrStdout(), "%s %s.\n", done, english.Plural(changed.Orders, "difference", ""))
		return err
	})
}

// addSandboxFlag returns a function that gives the chosen environment.
func addSandboxFlag(command *cobra.Command) func() string {
	sandbox := command.Flags().Bool("sandbox", false, "work on Uber's sandbox, not on production")
	return func() string {
		if *sandbox {
			return "sandbox"
		}
		return "production"
	}
}
