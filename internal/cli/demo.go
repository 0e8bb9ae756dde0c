package cli

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tallyhook/tallyhook/internal/app"
	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/demo"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/simulator"
)

const demoNotice = "All of this data is simulated. No provider is called, and no credentials are used."

func newDemoCommand() *cobra.Command {
	var chosen app.Settings
	var scenario simulator.ScenarioOptions
	var exit bool
	command := &cobra.Command{
		Use:   "demo",
		Short: "Run with simulated providers, and check the totals",
		Long: `Run Tallyhook with simulated Uber and UltraPay, send it signed webhooks with
duplicates, reordering and fare updates, and print what was sent beside what SQL
finds. It exits with 1 if they differ, and otherwise keeps serving, with a
statement to upload and a month to close for practice.

It uses a temporary data folder, and ignores your credentials and server URLs.`,
		RunE: func(command *cobra.Command, _ []string) error { return runDemo(command, chosen, scenario, exit) },
	}
	command.Flags().SortFlags = false
	command.Flags().BoolVar(&exit, "exit", false, "end after the summary")
	addScenarioFlags(command, &scenario)
	return withSettings(command, &chosen.Public, &chosen.Console, &chosen.Engine, &chosen.Log)
}

func runDemo(command *cobra.Command, chosen app.Settings, scenario simulator.ScenarioOptions, exit bool) error {
	if err := checkScenario(scenario); err != nil {
		return err
	}
	fmt.Fprintln(command.OutOrStdout(), demoNotice)
	folder, err := os.MkdirTemp("", "tallyhook-demo-")
	if err != nil {
		return fmt.Errorf("create the demo's data folder: %w", err)
	}
	defer os.RemoveAll(folder)
	providers, err := simulator.Start(simulator.Options{})
	if err != nil {
		return err
	}
	defer providers.Close()
	runner := &demo.Runner{
		Providers: providers, Scenario: simulator.NewScenario(scenario), Folder: folder,
		Output: command.OutOrStdout(), Progress: command.ErrOrStderr(),
	}
	if !command.Flags().Changed("log-level") && os.Getenv(config.Prefix+"LOG_LEVEL") == "" {
		// The demo causes its warnings on purpose.
		chosen.Log.Level = "error"
	}
	settings, err := demoSettings(command.Context(), runner, chosen)
	if err != nil {
		return err
	}

	ctx, stop := context.WithCancel(command.Context())
	defer stop()
	return app.Run(ctx, settings, func(p *app.Process) error {
		runner.PublicURL, runner.Console = p.PublicURL, consoleapi.Client{URL: p.ConsoleURL, Token: p.Console.Token}
		p.AddTask(func(ctx context.Context) error {
			var statementFile string
			err := runner.Play(ctx)
			if err == nil {
				statementFile, err = runner.PreparePractice(ctx)
			}
			switch {
			case errors.Is(err, demo.ErrDiffers):
				return errFindings
			case err != nil:
				return err
			case exit:
				stop()
				return nil
			default:
				return printDemoHints(command, p, statementFile)
			}
		})
		return nil
	})
}

// demoSettings ignores the environment, so that the demo uses no real credential or server.
func demoSettings(ctx context.Context, runner *demo.Runner, chosen app.Settings) (*app.Settings, error) {
	variables, err := runner.Settings()
	if err != nil {
		return nil, err
	}
	settings := &app.Settings{Roles: provider.AllRoles, Providers: app.Providers()}
	err = config.NewSet(new(pflag.FlagSet), settings).Load(func(name string) (string, bool) {
		value, found := variables[name]
		return value, found
	})
	if err != nil {
		return nil, err
	}
	if chosen.Public.Listen == settings.Public.Listen {
		chosen.Public.Listen = freeAddress(ctx, chosen.Public.Listen)
	}
	if chosen.Console.Listen == settings.Console.Listen {
		chosen.Console.Listen = freeAddress(ctx, chosen.Console.Listen)
	}
	settings.Public, settings.Console, settings.Engine, settings.Log = chosen.Public, chosen.Console, chosen.Engine, chosen.Log
	return settings, nil
}

// freeAddress returns the address if nothing listens there, and otherwise one with any free port.
func freeAddress(ctx context.Context, address string) string {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil || listener.Close() != nil {
		return "127.0.0.1:0"
	}
	return address
}

func printDemoHints(command *cobra.Command, p *app.Process, statementFile string) error {
	fmt.Fprintln(command.OutOrStdout())
	if err := printAddresses(command, p); err != nil {
		return err
	}
	_, err := fmt.Fprintf(command.OutOrStdout(), `%s
To practise closing a month, open %[2]s/close and upload

  %[4]s

Open the dashboards at %[2]s, or ask in SQL from another terminal:

  %[3]s query --console-url %[2]s "SELECT currency, sum(amount) FROM receipts WHERE environment = 'production' GROUP BY currency"

`, demoNotice, p.ConsoleURL, os.Args[0], statementFile)
	return err
}
