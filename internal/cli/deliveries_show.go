package cli

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"net/url"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/tabular"
)

func newDeliveriesShowCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "show KEY|ID",
		Short: "Show an event with its attempts, reason and raw bodies",
		Long: `Show an event: its state, attempts and reason, each copy of its body, and what was
fetched for it. Voucher codes are masked. Given the id of an order, program or
payment, show the newest events about it.`,
		Example: `  tallyhook deliveries show ORDER_ID
  tallyhook deliveries show --format json EVENT_KEY | jq -r '.copies[0].body'`,
		Args: cobra.ExactArgs(1),
	}
	format := addReportFormatFlag(command, "one object a line")
	source := command.Flags().String("source", "", "only events of this `source`")
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, args []string) error {
		if err := refuseEmptyFlags(command, "source"); err != nil {
			return err
		}
		path := consoleapi.DeliveriesPath + "?" + url.Values{"id": args, "source": {*source}}.Encode()
		found, err := consoleapi.Get[consoleapi.Deliveries](command.Context(), console, path)
		if err != nil {
			return err
		}
		if found.More {
			defer fmt.Fprintf(command.ErrOrStderr(), "These are the newest %d events; `tallyhook deliveries list --id` has the keys of all.\n", len(found.Deliveries))
		}
		if format.json {
			return printJSONLines(command.OutOrStdout(), found.Deliveries...)
		}
		output := bufio.NewWriter(command.OutOrStdout())
		for i, delivery := range found.Deliveries {
			if i > 0 {
				fmt.Fprintf(output, "\n%s\n", strings.Repeat("─", 80))
			}
			printDelivery(output, delivery)
		}
		return output.Flush()
	})
}

func printDelivery(output io.Writer, delivery consoleapi.Delivery) {
	for _, field := range [][2]string{
		{"Key", delivery.EventKey}, {"Source", delivery.Source}, {"Type", delivery.EventType}, {"About", delivery.SubjectID},
		{"Environment", delivery.Environment}, {"Received", millisecondTime(delivery.ReceivedAt)}, {"Updated", millisecondTime(delivery.UpdatedAt)},
		{"State", delivery.State}, {"Attempts", strconv.Itoa(int(delivery.Attempts))}, {"Reason", delivery.Reason},
	} {
		if field[1] != "" {
			fmt.Fprintf(output, "%-13s%s\n", field[0], tabular.Printable(field[1]))
		}
	}
	for i, arrival := range delivery.Copies {
		printBody(output, fmt.Sprintf("Copy %d, received %s", i+1, millisecondTime(arrival.ReceivedAt)), arrival.Body)
		for _, resource := range arrival.Resources {
			printBody(output, fmt.Sprintf("Fetched for copy %d at %s", i+1, millisecondTime(resource.FetchedAt)), resource.Body)
		}
	}
	if delivery.OmittedPayloads > 0 {
		fmt.Fprintf(output, "\nStored payloads left out for their size or number: %d\n", delivery.OmittedPayloads)
	}
}

// printBody indents the body, so that a provider's text cannot be mistaken for this command's own output.
func printBody(output io.Writer, title, body string) {
	fmt.Fprintf(output, "\n%s:\n", title)
	for line := range strings.Lines(cmp.Or(body, "(empty)")) {
		fmt.Fprintf(output, "  %s\n", tabular.Printable(strings.TrimSuffix(line, "\n")))
	}
}
