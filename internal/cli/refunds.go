package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/money"
	"github.com/tallyhook/tallyhook/internal/tabular"
	"github.com/tallyhook/tallyhook/pkg/events"
)

func newRefundsCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "refunds",
		Short: "List Uber Pay refunds, register payments and report results",
		Long: `Tallyhook accepts Uber Pay's refunds and keeps their ledger, but moves no money.
Your system lists the pending refunds, pays them, and settles each one here.
Tallyhook then tells Uber.`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return command.Help() },
	}
	command.AddCommand(newRefundsListCommand(), newRefundsRegisterCommand(), newRefundsSettleCommand(), newRefundsResendCommand())
	return command
}

func newRefundsRegisterCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "register REFERENCE AMOUNT CURRENCY",
		Short: "Record a payment, so that its refunds cannot exceed it",
		Long: `Record a payment's amount, in major units, under the reference that Uber sends as
original_merchant_reference. It is safe to repeat. It exits with 1 if the payment
is recorded but refunds that were accepted earlier do not fit it.`,
		Example: "  tallyhook refunds register order-1042 49.90 BRL",
		Args:    cobra.ExactArgs(3),
	}
	replace := command.Flags().Bool("replace", false, "change the amount or currency of a registered payment")
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, args []string) error {
		amount, err := money.ParseMajor(args[1])
		if err != nil {
			return fmt.Errorf("the amount %q %w; write it like 1234.50", args[1], err)
		}
		payment, err := consoleapi.Post[consoleapi.RegisteredPayment](command.Context(), console, consoleapi.RegisterPaymentPath,
			consoleapi.RegisterPayment{Reference: args[0], Amount: json.Number(amount.String()), Currency: args[2], Replace: *replace})
		if refusal, ok := errors.AsType[*consoleapi.Error](err); ok && refusal.Status == http.StatusConflict {
			return fmt.Errorf("%w; add --replace to change it", err)
		}
		if err != nil {
			return err
		}
		fmt.Fprintf(command.OutOrStdout(), "Payment %s is registered as %s %s, of which %s is refunded.\n",
			tabular.Printable(payment.Reference), payment.Amount, payment.Currency, payment.Refunded)
		if payment.Problem != "" {
			fmt.Fprintf(command.OutOrStdout(), "Problem: %s.\n", payment.Problem)
			return errFindings
		}
		return nil
	})
}

func newRefundsSettleCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "settle ID --status succeeded|failed",
		Short: "Record the result of a refund, and have Uber told",
		Long: `Record that you have paid a refund, or could not. ID is its refund_id. Uber is
told in the background, with retries. It is safe to repeat.

Succeeded may later become failed. Failed is final, and frees the amount.`,
		Example: `  tallyhook refunds settle 7f3c9a --status succeeded
  tallyhook refunds settle 7f3c9a --status failed --reason "The account is closed"`,
		Args: cobra.ExactArgs(1),
	}
	status := command.Flags().String("status", "", "the `result`: succeeded or failed")
	reason := command.Flags().String("reason", "", "`text` that tells Uber why it failed, of at most 256 characters")
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, args []string) error {
		if *status == "" {
			return withUsageHint(command, errors.New("--status is missing"))
		}
		request := consoleapi.SettleRefund{ID: args[0], Status: events.RefundStatus(*status), Reason: *reason}
		refund, err := consoleapi.Post[consoleapi.Refund](command.Context(), console, consoleapi.SettleRefundPath, request)
		if err != nil {
			return err
		}
		return printSettled(command, refund)
	})
}

func newRefundsResendCommand() *cobra.Command {
	return asOperator(&cobra.Command{
		Use:   "resend ID",
		Short: "Tell Uber a result again, after it refused it",
		Long: `Send the result of a refund to Uber again. Use it when callback_state is dead:
Uber refused the result, or could not be reached before the retries ran out.`,
		Args: cobra.ExactArgs(1),
	}, func(command *cobra.Command, console consoleapi.Client, args []string) error {
		refund, err := consoleapi.Post[consoleapi.Refund](command.Context(), console, consoleapi.ResendRefundPath, consoleapi.ResendRefund{ID: args[0]})
		if err != nil {
			return err
		}
		return printSettled(command, refund)
	})
}

func printSettled(command *cobra.Command, refund consoleapi.Refund) error {
	callback := "callback_state in `refunds list` shows whether the result has reached Uber."
	switch refund.CallbackState {
	case "delivered":
		callback = "Uber has been told."
	case "dead":
		callback = refund.CallbackProblem + ". `refunds resend` tells it again."
	}
	_, err := fmt.Fprintln(command.OutOrStdout(), tabular.Printable(
		fmt.Sprintf("Refund %s of %s %s has %s. %s", refund.ID, refund.Amount, refund.Currency, refund.Status, callback)))
	return err
}
