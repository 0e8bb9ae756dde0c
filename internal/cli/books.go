package cli

import (
	"fmt"
	"io"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/books"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

// acceptedLosses says what a person gives up by accepting each verdict.
var acceptedLosses = map[books.Verdict]string{
	books.Foreign:         "The events in this NATS will be added to the books in this ClickHouse, and its ledger will decide refunds.",
	books.ClickHouseEmpty: "The books will begin again in this ClickHouse, without the earlier events.",
	books.ClickHouseOlder: "The views will go on without the lost events. A refund among them will not be listed, and so not be paid.",
	books.NATSEmpty:       "The ledger will go on without the earlier refunds, so a payment can be refunded again.",
	books.NATSOlder:       "The ledger will go on without the lost refunds, so a payment can be refunded again.",
	books.Restoring:       "The books will go on with only the part that was restored.",
}

func newBooksCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "books",
		Short: "Show whether NATS and ClickHouse hold the same books, or accept a loss",
		Long: `Show the id of the books, and whether NATS and ClickHouse both hold all of them.
The exit code is 1 if one of the two is foreign, empty or older than the other remembers.`,
	}
	command.AddCommand(newBooksAcceptCommand())
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, _ []string) error {
		found, err := consoleapi.Get[consoleapi.Books](command.Context(), console, consoleapi.BooksPath)
		if err != nil {
			return err
		}
		return printBooks(command.OutOrStdout(), found)
	})
}

func newBooksAcceptCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "accept",
		Short: "Go on with NATS and ClickHouse as they are",
		Long: `Declare that NATS and ClickHouse belong together, whatever either has lost.
Waiting events are then written, and refunds are taken again. This mends nothing,
so try "tallyhook audit --repair" first. The command asks before it acts.`,
	}
	yes := command.Flags().Bool("yes", false, "do not ask")
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, _ []string) error {
		found, err := consoleapi.Get[consoleapi.Books](command.Context(), console, consoleapi.BooksPath)
		if err != nil {
			return err
		}
		loss, needed := acceptedLosses[books.Verdict(found.Verdict)]
		if !needed {
			fmt.Fprintln(command.OutOrStdout(), "There is nothing to accept.")
			return printBooks(command.OutOrStdout(), found)
		}
		if !*yes {
			if err := confirm(command, found.Detail+".\n"+loss+"\nAccept this?"); err != nil {
				return fmt.Errorf("nothing was accepted: %w", err)
			}
		}
		found, err = consoleapi.Post[consoleapi.Books](command.Context(), console, consoleapi.AcceptBooksPath+"?verdict="+url.QueryEscape(found.Verdict), struct{}{})
		if err != nil {
			return err
		}
		return printBooks(command.OutOrStdout(), found)
	})
}

func printBooks(output io.Writer, found consoleapi.Books) error {
	switch books.Verdict(found.Verdict) {
	case books.Match:
		fmt.Fprintln(output, printableLines("NATS and ClickHouse hold the books "+found.ID+"."))
	case books.New:
		fmt.Fprintln(output, "The books are new. The first sink that starts joins NATS and ClickHouse.")
	default:
		fmt.Fprintln(output, printableLines(found.Detail+"\n→ "+found.Advice))
		return errFindings
	}
	return nil
}
