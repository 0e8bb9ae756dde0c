package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/tallyhook/tallyhook/internal/provider/uber/voucher"
)

// voucherPreview is the JSON form of a dry run.
type voucherPreview struct {
	Environment string          `json:"environment"`
	Path        string          `json:"path"`
	Request     json.RawMessage `json:"request"`
	// GreatestSpend is null where the program sets no bound.
	GreatestSpend *voucher.Number `json:"greatest_spend"`
	Currency      string          `json:"currency"`
	ExampleFares  []voucher.Split `json:"example_fares"`
}

func (c *voucherCreation) printPreview(output io.Writer, path string, program *voucher.Program) error {
	environment := environmentName(c.VoucherOrganization)
	spend, reason := program.GreatestSpend()
	if c.format == "json" {
		return json.NewEncoder(output).Encode(voucherPreview{
			Environment: environment, Path: path, Request: program.JSON,
			GreatestSpend: spend, Currency: program.Currency, ExampleFares: program.ExampleSplits(),
		})
	}

	var text bytes.Buffer
	fmt.Fprintf(&text, "Dry run: nothing was sent. Uber's %s API would get:\n\nPOST %s\n", environment, path)
	if err := json.Indent(&text, program.JSON, "", "  "); err != nil {
		return err
	}
	const layout = "Mon 2006-01-02 15:04:05 MST"
	fmt.Fprintf(&text, "\n\nStarts          %s\nEnds            %s\n", program.Start().Format(layout), program.End().Format(layout))
	if spend == nil {
		fmt.Fprintf(&text, "Greatest spend  unknown: %s\n\n", reason)
	} else {
		fmt.Fprintf(&text, "Greatest spend  %s (%s)\n\n", program.Money(*spend), reason)
	}
	table := tabwriter.NewWriter(&text, 0, 0, 3, ' ', tabwriter.AlignRight)
	fmt.Fprint(table, "Example fare\tIssuer pays\tRider pays\t\n")
	for _, split := range program.ExampleSplits() {
		fmt.Fprintf(table, "%s\t%s\t%s\t\n", program.Money(split.Fare), program.Money(split.Issuer), program.Money(split.Rider))
	}
	if err := table.Flush(); err != nil {
		return err
	}
	_, err := io.WriteString(output, printableLines(text.String()))
	return err
}
