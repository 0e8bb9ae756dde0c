package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/tabular"
)

func newNotifyCommand() *cobra.Command {
	test := &cobra.Command{
		Use:   "test",
		Short: "Send a test message to each target",
		Long:  "Have the console send a test message to each webhook and to the email addresses.\nThe exit code is 1 if a target did not take it.",
	}
	return newParentCommand("notify", "Try the notifications", asOperator(test, func(command *cobra.Command, console consoleapi.Client, _ []string) error {
		result, err := consoleapi.Post[consoleapi.NotifyTest](command.Context(), console, consoleapi.NotifyTestPath, struct{}{})
		for _, outcome := range result.Targets {
			if outcome.Error == "" {
				fmt.Fprintf(command.OutOrStdout(), "%s: sent\n", outcome.Target)
			} else {
				fmt.Fprintf(command.OutOrStdout(), "%s: FAILED: %s\n", outcome.Target, tabular.Printable(outcome.Error))
				err = errFindings
			}
		}
		return err
	}))
}
