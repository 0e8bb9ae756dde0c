package cli

import (
	"context"
	"encoding/json"
	"errors"
	"net/url"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/tabular"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

var (
	refundTableColumns = []string{
		"refund_id", "original_merchant_reference", "amount", "currency", "status", "requested_at", "environment", "callback_state", "callback_problem",
	}
	refundColumns = []string{
		"refund_id", "merchant_reference", "original_transaction_id", "original_merchant_reference", "amount", "currency", "status",
		"description", "failed_reason", "requested_at", "settled_at", "callback_state", "callback_problem", "environment",
	}
)

func newRefundsListCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "list",
		Short: "List refunds, oldest first",
		Long: `List refunds, oldest first. The formats json and csv have every column of the
view refunds. A refund that has been settled is never listed as pending.`,
		Example: "  tallyhook refunds list --status pending --environment production --format json",
	}
	format := addFormatFlag(command)
	command.Flags().String("status", "", "only those of this `status`: pending, succeeded or failed")
	command.Flags().String("environment", "", "only those of this `environment`: production or sandbox")
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, _ []string) error {
		output, err := tabular.New(*format, command.OutOrStdout())
		if err != nil {
			return err
		}
		query := url.Values{"limit": {strconv.Itoa(consoleapi.MaxRefundPage)}}
		for _, name := range []string{"status", "environment"} {
			if flag := command.Flag(name); flag.Changed {
				query.Set(name, flag.Value.String())
			}
		}
		columns := refundColumns
		if *format == "table" {
			columns = refundTableColumns
		}
		return errors.Join(listRefunds(command.Context(), console, query, columns, output), output.Flush())
	})
}

func listRefunds(ctx context.Context, console consoleapi.Client, query url.Values, names []string, output warehouse.RowWriter) error {
	columns := make([]warehouse.Column, len(names))
	for i, name := range names {
		if columns[i].Name = name; name == "amount" {
			columns[i].Type = "Decimal(18, 5)"
		}
	}
	for {
		page, err := consoleapi.Get[consoleapi.RefundPage](ctx, console, consoleapi.RefundsPath+"?"+query.Encode())
		if err == nil && !query.Has("after") {
			err = output.Columns(columns)
		}
		for i := 0; err == nil && i < len(page.Refunds); i++ {
			err = writeRefund(page.Refunds[i], names, output)
		}
		if err != nil || page.Next == "" {
			return err
		}
		query.Set("after", page.Next)
	}
}

func writeRefund(refund consoleapi.Refund, names []string, output warehouse.RowWriter) error {
	encoded, err := json.Marshal(refund)
	if err != nil {
		return err
	}
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(encoded, &fields); err != nil {
		return err
	}
	// Times have three decimals, as in the output of query, so that they line up and sort as text.
	for name, moment := range map[string]*time.Time{"requested_at": &refund.RequestedAt, "settled_at": refund.SettledAt} {
		if moment != nil {
			fields[name] = moment.UTC().AppendFormat(nil, `"2006-01-02T15:04:05.000Z"`)
		}
	}
	values := make([]json.RawMessage, len(names))
	for i, name := range names {
		values[i] = fields[name]
	}
	return output.Row(values)
}
