package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
)

func newVouchersCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "vouchers",
		Short: "Create and list Uber voucher programs",
		Args:  cobra.NoArgs,
		RunE:  func(command *cobra.Command, _ []string) error { return command.Help() },
	}
	command.AddCommand(newVouchersCreateCommand(), newVouchersListCommand())
	return command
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
