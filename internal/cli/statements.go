package cli

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/tabular"
)

func newStatementsCommand() *cobra.Command {
	return newParentCommand("statements", "List the imported statements, or undo an import", newStatementsListCommand(), newStatementsRemoveCommand())
}

func newStatementsListCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "list",
		Short: "List the imported files, newest first",
		Long:  "List the files that reconcile and the console have imported, newest first. This is the view statements.",
		Args:  cobra.NoArgs,
	}
	format := addFormatFlag(command)
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, _ []string) error {
		return printQuery(command, console, *format, consoleapi.QueryRequest{SQL: "SELECT * FROM statements ORDER BY imported_at DESC, statement_id"})
	})
}

func newStatementsRemoveCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "remove ID",
		Short: "Undo the import of a file",
		Long: `Undo the import of a file, by the statement_id that "statements list" shows.

Lines that another file holds too stay, and so do receipts. A replay does not bring
the other lines back; importing the file again does.`,
		Args: cobra.ExactArgs(1),
	}
	format := addReportFormatFlag(command, "one object")
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, args []string) error {
		if args[0] == "" {
			return withUsageHint(command, errors.New("the id is empty"))
		}
		removal, err := console.RemoveStatement(command.Context(), args[0])
		if err != nil {
			return err
		}
		if format.json {
			return printJSONLines(command.OutOrStdout(), removal)
		}
		_, err = fmt.Fprintf(command.OutOrStdout(), "Removed %s: %d of its %d lines are gone, and other files hold %d.\n",
			tabular.Printable(cmp.Or(removal.FileName, removal.StatementID)), removal.RemovedLines, removal.Lines, removal.Lines-removal.RemovedLines)
		return err
	})
}
