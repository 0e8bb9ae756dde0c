package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/tabular"
)

func newVouchersCancelCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "cancel --organization ID PROGRAM",
		Short: "Cancel a voucher program at Uber",
		Long: `Cancel a whole program at Uber. PROGRAM is its program_id. This cannot be undone,
so the command asks first. It is safe to repeat.

Exit codes: 0 canceled, 1 it may have been canceled, 2 it was not canceled.`,
		Example: "  tallyhook vouchers cancel --organization ID PROGRAM",
		Args:    cobra.ExactArgs(1),
	}
	program := addProgramFlags(command)
	yes := command.Flags().Bool("yes", false, "do not ask")
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, args []string) error {
		if err := nameProgram(command, program, args[0]); err != nil {
			return err
		}
		if !*yes {
			if err := confirm(command, cancelQuestion(command.Context(), console, *program)); err != nil {
				return fmt.Errorf("the program was not canceled: %w", err)
			}
		}
		return cancelProgram(command, console, *program)
	})
}

// cancelQuestion names the program from its view, so that a wrong id is noticed in time.
func cancelQuestion(ctx context.Context, console consoleapi.Client, program consoleapi.VoucherProgram) string {
	type row struct{ Name, Status, Claims string }
	description := "It is not in voucher_programs, so its name is unknown."
	rows, err := consoleapi.Select[row](ctx, console, programQuery("name, status, ifNull(toString(claim_count), '?') AS claims", program))
	if err != nil {
		description = "Its name could not be looked up."
	} else if len(rows) > 0 {
		description = fmt.Sprintf("It is named %q and is %s. Codes claimed so far: %s.", rows[0].Name, rows[0].Status, rows[0].Claims)
	}
	return fmt.Sprintf("Program %s of the organization %s (%s)\n%s\nCancel it at Uber? This cannot be undone.",
		program.ProgramID, program.OrganizationID, environmentName(program.VoucherOrganization), description)
}

// confirm asks on standard error, and returns nil only if the answer on standard input is yes.
func confirm(command *cobra.Command, question string) error {
	fmt.Fprint(command.ErrOrStderr(), printableLines(question), " [y/N] ")
	answers := make(chan string, 1)
	// A read of standard input cannot be interrupted, and Ctrl-C must still end the command.
	go func() {
		line, _ := bufio.NewReader(command.InOrStdin()).ReadString('\n') // At the end of the input, the answer is no.
		answers <- strings.ToLower(strings.TrimSpace(line))
	}()
	select {
	case answer := <-answers:
		if answer == "y" || answer == "yes" {
			return nil
		}
	case <-command.Context().Done():
	}
	fmt.Fprintln(command.ErrOrStderr())
	return errors.New("the answer was not yes; in a script, add --yes")
}

func cancelProgram(command *cobra.Command, console consoleapi.Client, program consoleapi.VoucherProgram) error {
	ctx, cancel := context.WithTimeout(command.Context(), voucherTimeLimit)
	defer cancel()
	canceled, err := consoleapi.Post[consoleapi.CanceledVoucherProgram](ctx, console, consoleapi.VoucherCancelPath, program)
	if err != nil && certainlyNotDone(err, consoleapi.VoucherNotCanceled) {
		return fmt.Errorf("the program was not canceled: %w", err)
	}
	if err != nil {
		fmt.Fprintf(command.ErrOrStderr(), "tallyhook: the program may have been canceled: %s\nIt is safe to run the command again.\n", printableLines(err.Error()))
		return errFindings
	}
	fmt.Fprintf(command.OutOrStdout(), "Program %s (%s) is canceled.\n", tabular.Printable(program.ProgramID), canceled.Environment)
	if canceled.Warning != "" {
		fmt.Fprintln(command.ErrOrStderr(), "Note:", tabular.Printable(canceled.Warning))
	} else if !awaitProgram(command.Context(), console, program, "is_disabled OR status = 'canceled'") {
		fmt.Fprintln(command.ErrOrStderr(), "voucher_programs does not show it as canceled yet; `tallyhook status` shows what is waiting.")
	}
	return nil
}
