package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/tabular"
)

const voucherListSQL = `
SELECT
    program_id, name, status, starts_at, ends_at, usage_amount, exposure, currency,
    claim_count, trip_count, organization_id, environment
FROM voucher_programs
WHERE {organization:String} IN ('', organization_id) AND {status:String} IN ('', status) AND {environment:String} IN ('', environment)
ORDER BY created_at DESC, program_id`

var voucherStatuses = []string{"upcoming", "active", "complete", "canceled"}

type voucherList struct {
	consoleapi.VoucherOrganization
	status  string
	askUber bool
	format  *string
}

func newVouchersListCommand() *cobra.Command {
	var list voucherList
	command := &cobra.Command{
		Use:   "list",
		Short: "List voucher programs and their usage",
		Long: `List the programs in voucher_programs, newest first. With --ask-uber, list those
that Uber has right now instead, which shows whether a create went through.`,
		Example: `  tallyhook vouchers list --status active
  tallyhook vouchers list --ask-uber --organization ID`,
	}
	flags := command.Flags()
	flags.StringVar(&list.OrganizationID, "organization", "", "only the programs of the organization with this `id`")
	flags.StringVar(&list.status, "status", "", "only programs in this `status`: "+strings.Join(voucherStatuses, ", "))
	flags.BoolVar(&list.Sandbox, "sandbox", false, "only programs in Uber's sandbox")
	flags.BoolVar(&list.askUber, "ask-uber", false, "ask Uber's search, which gives no usage; needs --organization")
	list.format = addFormatFlag(command)
	return asOperator(command, list.run)
}

func (l *voucherList) run(command *cobra.Command, console consoleapi.Client, _ []string) error {
	if l.status = strings.ToLower(l.status); l.status != "" && !slices.Contains(voucherStatuses, l.status) {
		return fmt.Errorf("--status %q is not one of %s", l.status, strings.Join(voucherStatuses, ", "))
	}
	if l.askUber {
		return l.printFromUber(command, console)
	}
	parameters := map[string]string{"organization": l.OrganizationID, "status": l.status, "environment": ""}
	if l.Sandbox {
		parameters["environment"] = environmentName(l.VoucherOrganization)
	}
	return printQuery(command, console, *l.format, consoleapi.QueryRequest{SQL: voucherListSQL, Parameters: parameters})
}

func (l *voucherList) printFromUber(command *cobra.Command, console consoleapi.Client) error {
	if _, err := programsPathOf(command, l.VoucherOrganization); err != nil {
		return err
	}
	output, err := tabular.New(*l.format, command.OutOrStdout())
	if err != nil {
		return err
	}
	found, err := consoleapi.Post[consoleapi.VoucherListings](command.Context(), console, consoleapi.VoucherSearchPath, l.VoucherOrganization)
	if err != nil {
		return err
	}
	programs := slices.DeleteFunc(found.Programs, func(program consoleapi.VoucherListing) bool { return l.status != "" && program.Status != l.status })
	names := []string{"program_id", "name", "status", "created_at", "starts_at", "ends_at", "exposure", "currency"}
	return tabular.Print(output, tabular.Columns(names, "exposure"), programs)
}
