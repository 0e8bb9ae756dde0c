// Package cli holds the commands of tallyhook, one to a file.
package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

const settingsHelp = `
Each setting is also a variable: --nats-url is TALLYHOOK_NATS_URL. A secret can
also come from a file: --nats-url-file or TALLYHOOK_NATS_URL_FILE.
`

// The exit codes are those of diff.
const (
	exitFindings = 1
	exitError    = 2
)

// errFindings ends a command that did its work and has printed what it found wrong.
var errFindings = errors.New("findings")

// Execute runs the command line, and returns the exit code. The version may be empty.
func Execute(version string) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// A second signal ends the process without waiting for it to drain.
	context.AfterFunc(ctx, stop)
	stopOnHangUp(stop)

	err := newRootCommand(cmp.Or(version, moduleVersion())).ExecuteContext(ctx)
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errFindings):
		return exitFindings
	case ctx.Err() != nil && (errors.Is(err, context.Canceled) || errors.Is(err, context.Cause(ctx))):
		err = errors.New("interrupted")
	}
	fmt.Fprintln(os.Stderr, "tallyhook:", printableLines(strings.ReplaceAll(err.Error(), "\t", "  ")))
	return exitError
}

// moduleVersion is the version that `go install` records.
func moduleVersion() string {
	if build, ok := debug.ReadBuildInfo(); ok && build.Main.Version != "" && build.Main.Version != "(devel)" {
		return build.Main.Version
	}
	return "dev"
}

func newRootCommand(version string) *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "tallyhook",
		Short: "Turn Uber and UltraPay webhooks into exact facts in ClickHouse",
		Long: `Tallyhook turns Uber and UltraPay webhooks into facts in ClickHouse. Whatever it
acknowledges is counted exactly once, so a plain SELECT sum(amount) is right.

Try "tallyhook demo" first: it needs no credentials.`,
		Version:       version,
		SilenceUsage:  true,
		SilenceErrors: true,
		PersistentPreRunE: func(command *cobra.Command, _ []string) error {
			return config.RefuseUnknown(os.Environ(), knownVariables(command.Root()))
		},
	}
	root.SetFlagErrorFunc(withUsageHint)
	addGroup(root, "Start:", newRunCommand(), newDemoCommand(), newSimulateCommand(), newTestWebhookCommand())
	addGroup(root, "Read and operate, through the console:",
		newQueryCommand(), newStatusCommand(), newDoctorCommand(), newNotifyCommand(), newBooksCommand(), newDeliveriesCommand(), newReplayCommand(),
		newReconcileCommand(), newStatementsCommand(), newDifferencesCommand(), newMonthsCommand(), newJournalCommand(),
		newRefundsCommand(), newVouchersCommand())
	addGroup(root, "Keep the books safe, through the console:", newAuditCommand(), newBackupCommand(), newRestoreCommand(), newEraseCommand())
	addGroup(root, "Run one role, against external servers:", newRoleCommands()...)
	root.AddCommand(newHealthcheckCommand(), &cobra.Command{
		Use:   "version",
		Short: "Print the version",
		Args:  cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			_, err := fmt.Fprintf(command.OutOrStdout(), "tallyhook %s (%s, %s/%s)\n", version, runtime.Version(), runtime.GOOS, runtime.GOARCH)
			return err
		},
	})
	completeFlagValues(root)
	return root
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, command := range commands {
		command.GroupID = title
		root.AddCommand(command)
	}
}

// newParentCommand only lists its children.
func newParentCommand(name, short string, children ...*cobra.Command) *cobra.Command {
	command := &cobra.Command{Use: name, Short: short, Args: cobra.NoArgs, RunE: func(command *cobra.Command, _ []string) error { return command.Help() }}
	command.AddCommand(children...)
	return command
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

// asOperator makes the command a client of the console.
func asOperator(command *cobra.Command, run func(*cobra.Command, consoleapi.Client, []string) error) *cobra.Command {
	var console config.ConsoleClient
	command.RunE = func(command *cobra.Command, args []string) error {
		return run(command, consoleapi.Client{URL: console.URL, Token: console.Token}, args)
	}
	return withSettings(command, &console)
}
