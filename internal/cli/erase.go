package cli

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/tabular"
)

func newEraseCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "erase --email ADDRESS",
		Short: "Remove one person's data, and keep the money",
		Long: `Remove a person's name, email address, employee id, street addresses and free text
from the facts, the raw payloads, the statements and the refund ledger. Amounts and
counts stay. Later webhooks, fetches, replays and imports are erased as they arrive.

This cannot be undone, so the command shows what would go and asks first. It is safe
to repeat. Backups that were made earlier still hold the data.`,
		Example: `  tallyhook erase --email name@example.com --dry-run
  tallyhook erase --email name@example.com`,
	}
	format := addReportFormatFlag(command, "one object")
	var request consoleapi.EraseRequest
	command.Flags().StringVar(&request.Email, "email", "", "the person's email `address`")
	command.Flags().BoolVar(&request.DryRun, "dry-run", false, "only show what would go")
	yes := command.Flags().Bool("yes", false, "do not ask")
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, _ []string) error {
		if request.Email == "" {
			return withUsageHint(command, errors.New("name the person with --email"))
		}
		ctx, progress := command.Context(), stepPrinter(command.ErrOrStderr())
		if !request.DryRun && !*yes {
			preview, err := console.Erase(ctx, consoleapi.EraseRequest{Email: request.Email, DryRun: true}, progress)
			if err != nil {
				return err
			}
			printErasure(command.ErrOrStderr(), preview)
			if err := confirm(command, "Erase this person? This cannot be undone."); err != nil {
				return fmt.Errorf("nothing was erased: %w", err)
			}
		}
		result, err := console.Erase(ctx, request, progress)
		if refusal, refused := errors.AsType[*consoleapi.Error](err); err != nil && !request.DryRun && (!refused || refusal.Code == "unavailable") {
			fmt.Fprintln(command.ErrOrStderr(), "The erasure may be incomplete. Run it again to finish it.")
		}
		if err != nil {
			return err
		}
		if format.json {
			return printJSONLines(command.OutOrStdout(), result)
		}
		printErasure(command.OutOrStdout(), result)
		return nil
	})
}

func printErasure(output io.Writer, result consoleapi.Erasure) {
	line := func(label, value string) {
		if value != "" && value != "0" {
			fmt.Fprintf(output, "  %-20s%s\n", label, tabular.Printable(value))
		}
	}
	switch {
	case len(result.Places) == 0 && result.DryRun:
		fmt.Fprintln(output, "Nothing that is stored has this address. An erasure would keep it out of later events.")
	case len(result.Places) == 0:
		fmt.Fprintln(output, "Nothing that was stored had this address. It is kept out of later events.")
	case result.DryRun:
		fmt.Fprintln(output, "Found:")
		line("names", strings.Join(result.Names, ", "))
		line("employee ids", strings.Join(result.EmployeeIDs, ", "))
		line("orders", withCommas(result.Orders))
		line("payments", withCommas(result.Payments))
		fmt.Fprintln(output, "Personal data would be removed from these rows. Their amounts would stay.")
	default:
		fmt.Fprintln(output, "Removed personal data from these rows. Their amounts stay.")
	}
	for _, place := range result.Places {
		line(place.Place, withCommas(place.Rows))
	}
	for _, note := range result.Notes {
		fmt.Fprintln(output, tabular.Printable(note))
	}
	if !result.DryRun {
		fmt.Fprintln(output, "Earlier backups still hold the data. Make a new one, and erase again if you restore an old one into a new installation.")
	}
}
