package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/tabular"
)

func newVouchersCodesCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "codes --organization ID PROGRAM",
		Short: "Get the codes of a voucher program, with their usage",
		Long: `Ask Uber for the codes of a program, with the link and the usage of each. PROGRAM
is its program_id. Codes are worth money: Tallyhook neither stores nor logs this
list, so keep the output safe.

It exits with 1 if Uber's list is incomplete, or a value in it cannot be read.`,
		Example: "  tallyhook vouchers codes --organization ID --format csv PROGRAM > codes.csv",
		Args:    cobra.ExactArgs(1),
	}
	program := addProgramFlags(command)
	format := addFormatFlag(command)
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, args []string) error {
		if err := nameProgram(command, program, args[0]); err != nil {
			return err
		}
		output, err := tabular.New(*format, command.OutOrStdout())
		if err != nil {
			return err
		}
		list, err := consoleapi.Post[consoleapi.VoucherCodes](command.Context(), console, consoleapi.VoucherCodesPath, program)
		if err != nil {
			return err
		}
		columns := tabular.Columns(
			[]string{"code_id", "code_text", "redemption_link", "max_redemptions", "usage_count", "usage_amount", "currency", "canceled_at"},
			"max_redemptions", "usage_count", "usage_amount")
		if err := tabular.Print(output, columns, list.Codes); err != nil || list.Problem == "" {
			return err
		}
		fmt.Fprintln(command.ErrOrStderr(), "The list is not complete:", tabular.Printable(list.Problem))
		return errFindings
	})
}
