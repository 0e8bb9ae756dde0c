package cli

import (
	"context"
	"fmt"
	"maps"
	"net"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/demo"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/simulator"
)

type simulateFlags struct {
	target, bind, host string
	port               uint16
	rate               float64
	exit               bool
	scenario           simulator.ScenarioOptions
}

func newSimulateCommand() *cobra.Command {
	var flags simulateFlags
	command := &cobra.Command{
		Use:   "simulate",
		Short: "Serve simulated providers, and send their signed traffic to a URL",
		Long: `Serve simulated Uber, Uber sandbox and UltraPay APIs on three ports, and print the
settings that point a Tallyhook at them. With --target, wait until that Tallyhook
is ready, send it the traffic, and print the totals that it should then show.

The traffic ends up in the books of the target, so give that a data folder or
servers of its own. It refuses these settings beside real credentials.`,
		Example: `  tallyhook simulate --target http://127.0.0.1:8080 > simulated.env &
  until grep -qs ^TALLYHOOK_ULTRAPAY_URL_TOKENS simulated.env; do sleep 1; done
  env $(grep ^TALLYHOOK_ simulated.env) tallyhook run --data-dir /tmp/simulated`,
		RunE: func(command *cobra.Command, _ []string) error { return simulate(command, flags) },
	}
	set := command.Flags()
	set.SortFlags = false
	set.StringVar(&flags.target, "target", "", "base `URL` of the Tallyhook to send traffic to")
	set.StringVar(&flags.bind, "bind", "127.0.0.1", "IP `address` to listen on")
	set.StringVar(&flags.host, "host", "127.0.0.1", "host `name` under which Tallyhook reaches the simulator")
	set.Uint16Var(&flags.port, "port", 8090, "first of the three `ports`; 0 picks free ones")
	set.Float64Var(&flags.rate, "rate", 0, "`webhooks` a second; 0 sends as fast as they are taken")
	set.BoolVar(&flags.exit, "exit", false, "end once the traffic is sent and Tallyhook has stopped fetching")
	addScenarioFlags(command, &flags.scenario)
	set.TimeVar(&flags.scenario.End, "end", time.Time{}, []string{time.RFC3339}, "RFC 3339 `time` at which the history ends; another gives other events (default: now)")
	command.Args = cobra.NoArgs
	return command
}

func addScenarioFlags(command *cobra.Command, scenario *simulator.ScenarioOptions) {
	// The outcome of a dispute has no webhook, so with it the totals would depend on when Tallyhook last polled.
	scenario.OmitDisputeOutcomes = true
	command.Flags().Uint64Var(&scenario.Seed, "seed", 1, "`number` that decides the traffic")
	command.Flags().IntVar(&scenario.Days, "days", 90, "`days` of history")
	command.Flags().Float64Var(&scenario.Size, "size", 1, "`factor` on the traffic; 1 is about 6,000 webhooks in 90 days")
}

func checkScenario(scenario simulator.ScenarioOptions) error {
	const maxDays, maxSizeTimesDays = 3650, 20000
	if scenario.Days < 1 || scenario.Days > maxDays || !(scenario.Size > 0 && scenario.Size*float64(scenario.Days) <= maxSizeTimesDays) {
		return fmt.Errorf("--days must be from 1 to %d, --size above 0, and their product at most %d", maxDays, maxSizeTimesDays)
	}
	return nil
}

func simulate(command *cobra.Command, flags simulateFlags) (err error) {
	ctx, output, progress := command.Context(), command.OutOrStdout(), command.ErrOrStderr()
	if err := checkScenario(flags.scenario); err != nil {
		return err
	}
	if flags.target != "" {
		if flags.target, err = config.WebURL(flags.target); err != nil {
			return fmt.Errorf("--target %w", err)
		}
	}
	providers, err := simulator.Start(flags.simulatorOptions())
	if err != nil {
		return err
	}
	defer providers.Close()
	settings := providers.Settings()
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		fmt.Fprintf(output, "%s=%s\n", name, settings[name])
	}

	if flags.target != "" {
		fmt.Fprintf(progress, "Waiting for %s/readyz\n", flags.target)
		if err := waitUntilReady(ctx, flags.target); err != nil {
			return err
		}
		runner := &demo.Runner{
			Providers: providers, Scenario: simulator.NewScenario(flags.scenario),
			PublicURL: flags.target, Output: output, Progress: progress,
		}
		fmt.Fprintf(progress, "To send the same events again, add --end %s\n", runner.Scenario.End.Format(time.RFC3339))
		if err := runner.Simulate(ctx, flags.rate); err != nil {
			return err
		}
	}
	if flags.exit {
		return waitUntilQuiet(ctx, providers)
	}
	fmt.Fprintln(progress, "Serving the simulated APIs. Ctrl-C stops them.")
	<-ctx.Done()
	return nil
}

func (f simulateFlags) simulatorOptions() simulator.Options {
	hosts := func(prefix, host string, step int) simulator.Hosts {
		address := func(index int) string { return prefix + net.JoinHostPort(host, strconv.Itoa(int(f.port)+index*step)) }
		return simulator.Hosts{Uber: address(0), UberSandbox: address(1), UltraPay: address(2)}
	}
	if f.port == 0 {
		return simulator.Options{Listen: hosts("", f.bind, 0)}
	}
	return simulator.Options{Listen: hosts("", f.bind, 1), URLs: hosts("http://", f.host, 1)}
}

func waitUntilReady(ctx context.Context, baseURL string) error {
	for checkReady(ctx, baseURL) != nil {
		if err := pause.For(ctx, 250*time.Millisecond); err != nil {
			return err
		}
	}
	return nil
}

func waitUntilQuiet(ctx context.Context, providers *simulator.Simulator) error {
	for seen := -1; seen != providers.Fetches(); {
		seen = providers.Fetches()
		if err := pause.For(ctx, 3*time.Second); err != nil {
			return err
		}
	}
	return nil
}
