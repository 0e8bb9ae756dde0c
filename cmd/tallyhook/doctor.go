package main

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay"
	"github.com/tallyhook/tallyhook/internal/provider/ultrapay"
	"github.com/tallyhook/tallyhook/internal/tabular"
	"github.com/tallyhook/tallyhook/services/console"
	"github.com/tallyhook/tallyhook/services/ingest"
)

func newDoctorCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "doctor",
		Short: "Check the servers, their settings and the credentials",
		Long: `Check NATS, its streams, fsync setting and payload limit; ClickHouse, its schema,
fsync settings and read-only user; and each credential. Each finding says what
to change. The running console makes the checks, with its own settings.

A result is ok, warning, failed, unknown or off. The exit code is 1 if a check
failed, and 2 if the console does not answer.`,
	}
	format := addReportFormatFlag(command, "one object a line")
	return asOperator(command, func(command *cobra.Command, client consoleapi.Client, _ []string) error {
		diagnosis, err := consoleapi.Get[consoleapi.Diagnosis](command.Context(), client, consoleapi.DoctorPath)
		if err != nil {
			return fmt.Errorf("%w\nNothing was checked. A console that does not start gives the cause in its log", err)
		}
		if format.json {
			err = printJSONLines(command.OutOrStdout(), diagnosis.Checks...)
		} else {
			err = printChecks(command.OutOrStdout(), diagnosis.Checks)
		}
		if err == nil && slices.ContainsFunc(diagnosis.Checks, func(check consoleapi.Check) bool { return check.Result == consoleapi.CheckFailed }) {
			return errFindings
		}
		return err
	})
}

func printChecks(output io.Writer, checks []consoleapi.Check) error {
	const layout = "%-9s%-20s%s\n"
	text := bufio.NewWriter(output)
	for _, check := range checks {
		result := string(check.Result)
		if check.Result == consoleapi.CheckFailed {
			result = strings.ToUpper(result)
		}
		fmt.Fprintf(text, layout, result, check.Name, tabular.Printable(check.Detail))
		if check.Advice != "" {
			fmt.Fprintf(text, layout, "", "", "→ "+tabular.Printable(check.Advice))
		}
	}
	return text.Flush()
}

func (p *process) doctorOptions() console.DoctorOptions {
	options := console.DoctorOptions{
		NATSMonitorURLs: p.doctor.NATSMonitorURLs,
		LargestBody:     ingest.MaxBodyBytes,
		UberScopes: []console.UberScope{
			{Check: "uber_receipts", Scope: uber.ScopeReceipts, Without: "receipts stay pending"},
			{Check: "uber_vouchers", Scope: p.uber.VoucherScope, Without: "voucher programs are not fetched"},
		},
	}
	if p.embeddedNATS != nil {
		options.NATSSyncsAlways = new(p.embeddedNATS.SyncsAlways())
	}
	// A console that runs alone cannot tell whether refunds are in use.
	if !p.allRoles || len(p.refundCalls.PublicKeyFiles) > 0 {
		options.UberScopes = append(options.UberScopes, console.UberScope{
			Check: "uber_refunds", Scope: uberpay.ScopeDeposits, Without: "the results of Uber Pay refunds are not reported",
		})
	}
	if p.allRoles {
		options.Routes = []console.PublicRoute{
			p.publicRoute("uber_webhooks", uber.WebhookRoute, "UBER_SIGNING_KEYS", p.webhooks.UberSigningKeys),
			p.publicRoute("ultrapay_webhooks", ultrapay.WebhookPrefix, "ULTRAPAY_URL_TOKENS", p.webhooks.UltraPayURLTokens),
			p.publicRoute("uberpay_calls", uberpay.RefundRoute, "UBERPAY_PUBLIC_KEY_FILES", p.refundCalls.PublicKeyFiles),
		}
	}
	return options
}

func (p *process) publicRoute(check, path, setting string, secrets []string) console.PublicRoute {
	return console.PublicRoute{
		Check: check, Setting: config.Prefix + setting, On: len(secrets) > 0,
		Calls: func() (accepted, wrong int) { return p.countCalls(strings.TrimSuffix(path, "/")) },
	}
}

// countCalls reads the counters of the ingest in this process, as the alert rules do.
func (p *process) countCalls(route string) (accepted, wrong int) {
	families, _ := p.registry.Gather() // With an error it still returns what it could gather.
	for _, family := range families {
		if family.GetName() != "tallyhook_ingest_requests_total" {
			continue
		}
		for _, metric := range family.GetMetric() {
			labels := map[string]string{}
			for _, label := range metric.GetLabel() {
				labels[label.GetName()] = label.GetValue()
			}
			switch count := int(metric.GetCounter().GetValue()); {
			case labels["route"] != route:
			case labels["outcome"] == "accepted":
				accepted += count
			case strings.HasPrefix(labels["outcome"], "wrong_"):
				wrong += count
			}
		}
	}
	return accepted, wrong
}
