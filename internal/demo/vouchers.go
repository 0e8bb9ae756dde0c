package demo

import (
	"context"
	"fmt"
	"time"

	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider/uber/voucher"
)

const newProgram = `
name: Team offsite rides
creator_email: events@example.com
currency_code: USD
starts_at: today + 7 days
ends_at: today + 9 days
code_scheme: SINGLE_CODE_MULTI_REDEEM
redemptions_per_code: 40
value_per_period_max_trips: 2
value_per_trip_max_amount: 19.99
`

// playVoucherCreation creates a program that no webhook announces.
func (r *Runner) playVoucherCreation(ctx context.Context) error {
	program, err := voucher.Parse(newProgram, time.Now())
	if err != nil {
		return fmt.Errorf("read the demo's voucher program: %w", err)
	}
	fmt.Fprintf(r.Progress, "\nCreating the voucher program %q\n", program.Name)
	created, err := r.Console.CreateVoucherProgram(ctx, consoleapi.CreateVoucherProgram{
		VoucherOrganization: consoleapi.VoucherOrganization{OrganizationID: r.Scenario.Organizations[0].ID},
		Program:             program.JSON,
	})
	if err != nil {
		return fmt.Errorf("create a voucher program: %w", err)
	}
	spend, _ := program.GreatestSpend()
	sent := programRow{Name: program.Name, Currency: program.Currency, Exposure: spend.Decimal}
	return r.compare(ctx, "New voucher program", sent.figures(), func(ctx context.Context) (map[string]string, error) {
		rows, err := consoleapi.Select[programRow](ctx, r.Console, consoleapi.QueryRequest{
			SQL:        "SELECT name, currency, exposure FROM voucher_programs WHERE program_id = {id:String}",
			Parameters: map[string]string{"id": created.ProgramID},
		})
		if len(rows) == 0 {
			return nil, err
		}
		return rows[0].figures(), err
	})
}

type programRow struct {
	Name, Currency string
	Exposure       decimal.Decimal
}

func (r programRow) figures() map[string]string {
	return map[string]string{"Name": r.Name, "Greatest spend, " + r.Currency: r.Exposure.String()}
}
