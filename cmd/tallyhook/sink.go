package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/services/sink"
)

var sinkRole = role{
	groups: func(s *settings) []config.Group { return []config.Group{&s.nats, &s.clickHouse} },
	start:  startSink,
}

func newSinkCommand() *cobra.Command {
	return asRole(&cobra.Command{
		Use:   "sink",
		Short: "Insert facts into ClickHouse",
		Long:  `Bring the schema up to date, then insert facts from NATS into ClickHouse in batches.`,
	}, sinkRole)
}

func startSink(ctx context.Context, p *process) error {
	nats, err := p.openBroker(ctx)
	if err != nil {
		return err
	}
	if _, err := p.migrate(ctx); err != nil {
		return err
	}
	service, err := sink.New(ctx, sink.Options{Broker: nats, Warehouse: p.warehouse, Registry: p.registry, Logger: p.log})
	if err != nil {
		return err
	}
	p.addTask(service.Run)
	return nil
}
