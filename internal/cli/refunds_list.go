package cli

import (
	"context"
	"errors"
	"net/url"
	"strconv"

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
		return errors.Join(listRefunds(command.Context(), console, query, tabular.Columns(columns, "amount"), output), output.Flush())
	})
}

func listRefunds(ctx context.Context, console consoleapi.Client, query url.Values, columns []warehouse.Column, output tabular.Writer) error {
	for {
		page, err := consoleapi.Get[consoleapi.RefundPage](ctx, console, consoleapi.RefundsPath+"?"+query.Encode())
		if err == nil && !query.Has("after") {
			err = output.Columns(columns)
		}
		rows := make([]listedRefund, len(page.Refunds))
		for i, refund := range page.Refunds {
			rows[i] = listedRefund{Refund: refund, RequestedAt: millisecondTime(refund.RequestedAt)}
			if refund.SettledAt != nil {
				rows[i].SettledAt = new(millisecondTime(*refund.SettledAt))
			}
		}
		if err = errors.Join(err, tabular.WriteObjects(output, columns, rows)); err != nil || page.Next == "" {
			return err
		}
		query.Set("after", page.Next)
	}
}

type listedRefund struct {
	consoleapi.Refund
	RequestedAt string  `json:"requested_at"`
	SettledAt   *string `json:"settled_at"`
}
