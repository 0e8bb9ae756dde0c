package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/demo"
	"github.com/tallyhook/tallyhook/internal/simulator"
)

const demoNotice = "All of this data is simulated. No provider is called, and no credentials are used."

func newDemoCommand() *cobra.Command {
	var chosen settings
	var scenario simulator.ScenarioOptions
	var exit bool
	command := &cobra.Command{
		Use:   "demo",
		Short: "Run with simulated providers, and check the totals",
		Long: `Run Tallyhook with simulated Uber and UltraPay, send it signed webhooks with
duplicates, reordering and fare updates, and print what was sent beside what SQL
finds. It exits with 1 if they differ, and otherwise keeps serving.

It uses a temporary data folder, and ignores your credentials and server URLs.`,
		RunE: func(command *cobra.Command, _ []string) error { return runDemo(command, chosen, scenario, exit) },
	}
	command.Flags().SortFlags = false
	command.Flags().BoolVar(&exit, "exit", false, "end after the summary")
	addScenarioFlags(command, &scenario)
	return withSettings(command, &chosen.public, &chosen.console, &chosen.engine, &chosen.log)
}

func runDemo(command *cobra.Command, chosen settings, scenario simulator.ScenarioOptions, exit bool) error {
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
	stage := &demo.Stage{
		Providers: providers, Scenario: simulator.NewScenario(scenario), Folder: folder,
		Output: command.OutOrStdout(), Progress: command.ErrOrStderr(),
	}
	settings, err := demoSettings(command.Context(), stage, chosen)
	if err != nil {
		return err
	}

	ctx, stop := context.WithCancel(command.Context())
	defer stop()
	return runAllRoles(ctx, settings, func(_ context.Context, p *process) error {
		stage.PublicURL, stage.Console = p.publicURL, consoleapi.Client{URL: p.consoleURL, Token: p.console.Token}
		p.addTask(func(ctx context.Context) error {
			err := stage.Play(ctx)
			switch {
			case errors.Is(err, demo.ErrDiffers):
				return errFindings
			case err != nil:
				return err
			case exit:
				stop()
				return nil
			default:
				return p.printDemoHints(command)
			}
		})
		return nil
	})
}

// demoSettings are read from the stage in place of the environment, so that no real credential or server is in force.
func demoSettings(ctx context.Context, stage *demo.Stage, chosen settings) (*settings, error) {
	variables, err := stage.Settings()
	if err != nil {
		return nil, err
	}
	var settings settings
	err = config.NewSet(new(pflag.FlagSet), settings.runGroups()...).Load(func(name string) (string, bool) {
		value, found := variables[name]
		return value, found
	})
	if err != nil {
		return nil, err
	}
	if chosen.public.Listen == settings.public.Listen {
		chosen.public.Listen = orAnyPort(ctx, chosen.public.Listen)
	}
	if chosen.console.Listen == settings.console.Listen {
		chosen.console.Listen = orAnyPort(ctx, chosen.console.Listen)
	}
	settings.public, settings.console, settings.engine, settings.log = chosen.public, chosen.console, chosen.engine, chosen.log
	return &settings, nil
}

// orAnyPort lets the demo run beside whatever has a default port.
func orAnyPort(ctx context.Context, address string) string {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil || listener.Close() != nil {
		return "127.0.0.1:0"
	}
	return address
}

func (p *process) printDemoHints(command *cobra.Command) error {
	if err := p.printAddresses(command.OutOrStdout()); err != nil {
		return err
	}
	_, err := fmt.Fprintf(command.OutOrStdout(), `%s
Open the dashboards at %[2]s, or ask in SQL from another terminal:

  %[3]s query --console-url %[2]s "SELECT currency, sum(amount) FROM receipts WHERE environment = 'production' GROUP BY currency"

`, demoNotice, p.consoleURL, os.Args[0])
	return err
}
