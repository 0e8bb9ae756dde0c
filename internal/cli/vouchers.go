package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/apiclient"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
)

const (
	// voucherTimeLimit is longer than the console's own.
	voucherTimeLimit = 3 * time.Minute
	// programWait is how long a command waits for its change to appear in voucher_programs.
	programWait = 15 * time.Second
)

func newVouchersCommand() *cobra.Command {
	return newParentCommand("vouchers", "Create, list and cancel Uber voucher programs, and get their codes", newVouchersCreateCommand(), newVouchersListCommand(), newVouchersCodesCommand(), newVouchersCancelCommand())
}

// programsPathOf checks the value of --organization.
func programsPathOf(command *cobra.Command, organization consoleapi.VoucherOrganization) (string, error) {
	path, err := uber.Organization{ID: organization.OrganizationID}.ProgramsPath()
	if err != nil {
		return "", withUsageHint(command, fmt.Errorf("--organization needs the id of an Uber for Business organization: %w", err))
	}
	return path, nil
}

func environmentName(organization consoleapi.VoucherOrganization) string {
	if organization.Sandbox {
		return "sandbox"
	}
	return "production"
}

func organizationFlags(organization consoleapi.VoucherOrganization) string {
	if organization.Sandbox {
		return "--organization " + organization.OrganizationID + " --sandbox"
	}
	return "--organization " + organization.OrganizationID
}

func addProgramFlags(command *cobra.Command) *consoleapi.VoucherProgram {
	var program consoleapi.VoucherProgram
	command.Flags().StringVar(&program.OrganizationID, "organization", "", "`id` of the Uber for Business organization that manages the program")
	command.Flags().BoolVar(&program.Sandbox, "sandbox", false, "the program is in Uber's sandbox")
	return &program
}

// nameProgram sets the program's id, and checks it and --organization.
func nameProgram(command *cobra.Command, program *consoleapi.VoucherProgram, id string) error {
	if _, err := programsPathOf(command, program.VoucherOrganization); err != nil {
		return err
	}
	program.ProgramID = id
	_, err := uber.Organization{ID: program.OrganizationID}.ProgramPath(id)
	return err
}

// certainlyNotDone reports whether a request had no effect at Uber; code is the console's way to say so.
// It is false for a 5xx from a proxy, which may have timed out while the console carried the request out.
func certainlyNotDone(err error, code string) bool {
	if refusal, ok := errors.AsType[*consoleapi.Error](err); ok {
		return refusal.Code == code || refusal.Status/100 == 4
	}
	return apiclient.IsNotSent(err)
}

// programQuery selects columns of the program's row.
func programQuery(columns string, program consoleapi.VoucherProgram) consoleapi.QueryRequest {
	return consoleapi.QueryRequest{
		SQL:        "SELECT " + columns + " FROM voucher_programs WHERE environment = {environment:String} AND program_id = {id:String}",
		Parameters: map[string]string{"environment": environmentName(program.VoucherOrganization), "id": program.ProgramID},
	}
}

// awaitProgram waits until the program has a row that meets the SQL condition.
func awaitProgram(ctx context.Context, console consoleapi.Client, program consoleapi.VoucherProgram, condition string) bool {
	ctx, cancel := context.WithTimeout(ctx, programWait)
	defer cancel()
	for pause.For(ctx, 200*time.Millisecond) == nil {
		rows, err := consoleapi.Select[struct{ Met bool }](ctx, console, programQuery("toBool("+condition+") AS met", program))
		if err == nil && len(rows) > 0 && rows[0].Met {
			return true
		}
	}
	return false
}
