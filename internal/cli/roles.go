package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/app"
	"github.com/tallyhook/tallyhook/internal/provider"
)

func newRoleCommands() []*cobra.Command {
	return []*cobra.Command{
		asRole(provider.Roles{Ingest: true}, &cobra.Command{
			Use:   "ingest",
			Short: "Verify providers' calls, store them in NATS, and acknowledge them",
			Long: `Verify providers' calls, store them in NATS JetStream, and only then acknowledge
them. This is the only role to expose to the internet, behind TLS.`,
		}),
		asRole(provider.Roles{Enricher: true}, &cobra.Command{
			Use:   "enricher",
			Short: "Fetch what events refer to, and turn them into facts",
			Long: `Read stored events, fetch the receipts, programs and payments that they refer to,
and hand the facts to the sink. What fails is retried, or kept as a dead letter.`,
		}),
		asRole(provider.Roles{Sink: true}, &cobra.Command{
			Use:   "sink",
			Short: "Insert facts into ClickHouse",
			Long:  `Bring the schema up to date, then insert facts from NATS into ClickHouse in batches.`,
		}),
		asRole(provider.Roles{Console: true}, &cobra.Command{
			Use:   "console",
			Short: "Serve the dashboards and the operator API",
			Long: `Serve the dashboards, and the API that query and the other operator commands call.
Beyond loopback it needs a token.`,
		}),
		newMigrateCommand(),
	}
}

// asRole makes the command run one role.
func asRole(role provider.Roles, command *cobra.Command) *cobra.Command {
	settings := &app.Settings{Roles: role, Providers: app.Providers()}
	command.RunE = func(command *cobra.Command, _ []string) error {
		return app.Run(command.Context(), settings, func(p *app.Process) error {
			p.Logger.Info("started", "version", command.Root().Version, "metrics", p.MetricsURL+"/metrics")
			return nil
		})
	}
	return withSettings(command, settings)
}

func newMigrateCommand() *cobra.Command {
	var settings app.Settings
	return withSettings(&cobra.Command{
		Use:   "migrate",
		Short: "Bring the ClickHouse schema up to date",
		Long: `Create or update the databases tallyhook (views) and tallyhook_store (tables).
It is safe to run again, and beside other replicas. The sink does the same when it starts.`,
		RunE: func(command *cobra.Command, _ []string) error {
			version, err := app.Migrate(command.Context(), &settings)
			if err == nil {
				_, err = fmt.Fprintf(command.OutOrStdout(), "The schema is at version %d.\n", version)
			}
			return err
		},
	}, &settings.ClickHouse, &settings.Log)
}
