package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/config"
)

const settingsHelp = `
Each setting is also a variable: --nats-url is TALLYHOOK_NATS_URL. A secret can
also come from a file: --nats-url-file or TALLYHOOK_NATS_URL_FILE.
`

func newRootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "tallyhook",
		Short: "Turn Uber and UltraPay webhooks into exact facts in ClickHouse",
		Long: `Tallyhook turns Uber and UltraPay webhooks into facts in ClickHouse. Whatever it
acknowledges is counted exactly once, so a plain SELECT sum(amount) is right.

Try "tallyhook demo" first: it needs no credentials.`,
		Version:       version(),
		SilenceUsage:  true,
		SilenceErrors: true,
		PersistentPreRunE: func(command *cobra.Command, _ []string) error {
			return config.RefuseUnknown(os.Environ(), knownVariables(command.Root()))
		},
	}
	root.SetFlagErrorFunc(withUsageHint)
	addGroup(root, "Start:", newRunCommand(), newDemoCommand(), newSimulateCommand())
	addGroup(root, "Read and operate, through the console:",
		newQueryCommand(), newStatusCommand(), newDoctorCommand(), newDeliveriesCommand(), newReplayCommand(),
		newReconcileCommand(), newRefundsCommand(), newVouchersCommand())
	addGroup(root, "Run one role, against external servers:",
		newIngestCommand(), newEnricherCommand(), newSinkCommand(), newConsoleCommand(), newMigrateCommand())
	root.AddCommand(newHealthcheckCommand(), newVersionCommand())
	return root
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, command := range commands {
		command.GroupID = title
		root.AddCommand(command)
	}
}

func withUsageHint(command *cobra.Command, err error) error {
	return fmt.Errorf("%w\nUsage: %s\nSee %s --help", err, command.UseLine(), command.CommandPath())
}

// knownVariables are those of all commands, so that roles can share one environment.
func knownVariables(command *cobra.Command) []string {
	names := config.Variables(command.Flags())
	for _, child := range command.Commands() {
		names = append(names, knownVariables(child)...)
	}
	return names
}

// withSettings declares the groups on the command, and fills them before it runs.
// A command that does not say which arguments it takes, takes none.
func withSettings(command *cobra.Command, groups ...config.Group) *cobra.Command {
	command.Flags().SortFlags = false
	set := config.NewSet(command.Flags(), groups...)
	command.PreRunE = func(*cobra.Command, []string) error { return set.Load(os.LookupEnv) }
	command.SetHelpTemplate(command.HelpTemplate() + settingsHelp)

	checkArgs := command.Args
	if checkArgs == nil {
		checkArgs = cobra.NoArgs
	}
	command.Args = func(command *cobra.Command, args []string) error {
		if err := checkArgs(command, args); err != nil {
			return withUsageHint(command, err)
		}
		return nil
	}
	return command
}
