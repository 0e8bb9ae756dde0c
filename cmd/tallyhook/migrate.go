package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"
)

func newMigrateCommand() *cobra.Command {
	var settings settings
	return withSettings(&cobra.Command{
		Use:   "migrate",
		Short: "Bring the ClickHouse schema up to date",
		Long: `Create or update the databases tallyhook (views) and tallyhook_store (tables).
It is safe to run again, and beside other replicas. The sink does the same when it starts.`,
		RunE: func(command *cobra.Command, _ []string) error {
			return newProcess(&settings).run(command.Context(), func(ctx context.Context, p *process) error {
				version, err := p.migrate(ctx)
				if err == nil {
					_, err = fmt.Fprintf(command.OutOrStdout(), "The schema is at version %d.\n", version)
				}
				return err
			})
		},
	}, &settings.clickHouse, &settings.log)
}

func (p *process) migrate(ctx context.Context) (version int64, err error) {
	store, err := p.openWarehouse(ctx)
	if err != nil {
		return 0, err
	}
	return store.Migrate(ctx)
}
