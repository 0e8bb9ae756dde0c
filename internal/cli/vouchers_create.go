package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider/uber/voucher"
	"github.com/tallyhook/tallyhook/internal/tabular"
	"github.com/tallyhook/tallyhook/internal/textfile"
)

type voucherCreation struct {
	consoleapi.VoucherOrganization
	dryRun bool
	format string
}

func newVouchersCreateCommand() *cobra.Command {
	var creation voucherCreation
	command := &cobra.Command{
		Use:   "create --organization ID FILE",
		Short: "Create a voucher program from a JSON or YAML file",
		Long: `Check a JSON or YAML file against Uber's rules, create the program, and print its
id, code and link. With - as the file, it is read from standard input.

This commits money, and Uber cannot tell a repeat from a new program, so the
request is never sent twice. Try --dry-run first; it needs no running Tallyhook.

Exit codes: 0 created, 1 it may have been created, 2 it was not created.`,
		Example: `  tallyhook vouchers create --organization ID --dry-run examples/voucher-program.yaml
  tallyhook vouchers create --organization ID --sandbox program.yaml`,
		Args: cobra.ExactArgs(1),
	}
	flags := command.Flags()
	flags.StringVar(&creation.OrganizationID, "organization", "", "`id` of the Uber for Business organization that pays")
	flags.BoolVar(&creation.dryRun, "dry-run", false, "print the request and what it can cost, and send nothing")
	flags.BoolVar(&creation.Sandbox, "sandbox", false, "create it in Uber's sandbox")
	flags.StringVar(&creation.format, "format", "text", "output `format`: text or json")
	return asOperator(command, creation.run)
}

func (c *voucherCreation) run(command *cobra.Command, console consoleapi.Client, args []string) error {
	if c.format != "text" && c.format != "json" {
		return fmt.Errorf("--format %q is not one of text, json", c.format)
	}
	path, err := programsPathOf(command, c.VoucherOrganization)
	if err != nil {
		return err
	}
	program, err := readVoucherProgram(args[0], command.InOrStdin())
	if err != nil {
		return err
	}
	for _, note := range program.Notes {
		fmt.Fprintln(command.ErrOrStderr(), "Note:", note)
	}
	if c.dryRun {
		return c.printPreview(command.OutOrStdout(), path, program)
	}
	return c.create(command, console, program)
}

func readVoucherProgram(name string, stdin io.Reader) (_ *voucher.Program, err error) {
	var text string
	if name == "-" {
		name = "standard input"
		text, err = textfile.Decode(name, stdin, voucher.MaxFileBytes)
	} else {
		text, err = textfile.Read(name, voucher.MaxFileBytes)
	}
	if err != nil {
		return nil, err
	}
	program, err := voucher.Parse(text, time.Now())
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return program, nil
}

func (c *voucherCreation) create(command *cobra.Command, console consoleapi.Client, program *voucher.Program) error {
	// A closed pipe would otherwise end the process before it has shown the code anywhere.
	signal.Ignore(syscall.SIGPIPE)
	ctx, cancel := context.WithTimeout(command.Context(), voucherTimeLimit)
	defer cancel()
	progress := command.ErrOrStderr()
	created, err := console.CreateVoucherProgram(ctx, consoleapi.CreateVoucherProgram{VoucherOrganization: c.VoucherOrganization, Program: program.JSON})
	if err == nil && created.ProgramID == "" {
		err = errors.New("the console's answer names no program")
	}
	switch {
	case err != nil && certainlyNotDone(err, consoleapi.VoucherNotCreated):
		return fmt.Errorf("the program was not created: %w", err)
	case err != nil:
		c.printHowToCheck(progress, program, err)
		return errFindings
	}

	if err := c.printCreated(command.OutOrStdout(), created); err != nil {
		// The code is stored nowhere, and an exit code of 2 would invite a second program.
		fmt.Fprintf(progress, "The program was created, but standard output cannot be written: %v\n", err)
		_ = c.printCreated(progress, created) // There is nowhere left to report to.
	}
	switch {
	case created.Warning != "":
		fmt.Fprintln(progress, "Do not create it again:", tabular.Printable(created.Warning))
	case awaitProgram(command.Context(), console, consoleapi.VoucherProgram{VoucherOrganization: c.VoucherOrganization, ProgramID: created.ProgramID}, "true"):
		fmt.Fprintln(progress, "The program is in voucher_programs.")
	default:
		fmt.Fprintln(progress, "The program exists, but is not in voucher_programs yet; `tallyhook status` shows what is waiting. Do not create it again.")
	}
	return nil
}

func (c *voucherCreation) printHowToCheck(output io.Writer, program *voucher.Program, cause error) {
	fmt.Fprintf(output, `tallyhook: the program may have been created: %s

The request was not repeated, as that could create a second program. Wait a minute,
then look for %q in:

  tallyhook vouchers list --ask-uber %s

If it is there, "tallyhook vouchers codes" gets its codes. If not, create it again.
`, printableLines(cause.Error()), program.Name, tabular.Printable(organizationFlags(c.VoucherOrganization)))
}

func (c *voucherCreation) printCreated(output io.Writer, created consoleapi.CreatedVoucherProgram) error {
	if c.format == "json" {
		return json.NewEncoder(output).Encode(created)
	}
	text := fmt.Sprintf("Program  %s (%s)\n", created.ProgramID, created.Environment)
	if created.CodeText == "" && created.CodeLink == "" {
		text += fmt.Sprintf("Codes    tallyhook vouchers codes %s %s\n", organizationFlags(c.VoucherOrganization), created.ProgramID)
	} else {
		text += fmt.Sprintf("Code     %s\nLink     %s\n", created.CodeText, created.CodeLink)
	}
	_, err := io.WriteString(output, printableLines(text))
	return err
}
