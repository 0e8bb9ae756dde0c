package main

import (
	"context"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/provider/ultrapay"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/services/enricher"
)

// pollers are those whose provider we have credentials for.
func (p *process) pollers() []provider.Poller {
	var pollers []provider.Poller
	if organizations := p.polling.Organizations(); p.uber.ClientID != "" {
		pollers = append(pollers, uber.ProgramPoller{ProgramPolls: uber.ProgramPolls{Client: p.uberClient}, Organizations: organizations})
	} else if len(organizations) > 0 {
		p.log.Warn("organizations are named, but are not polled until TALLYHOOK_UBER_CLIENT_ID and TALLYHOOK_UBER_CLIENT_SECRET are set")
	}
	if client := p.ultraPayClient(); client != nil {
		payments := ultrapay.Payments{Client: client, Decimals: p.ultraPay.Decimals}
		pollers = append(pollers, ultrapay.Poller{Polls: ultrapay.Polls{Payments: payments}, Limit: p.polling.UltraPayLimit})
	}
	return pollers
}

func startPolling(ctx context.Context, p *process) error {
	if p.polling.Interval == 0 {
		return nil
	}
	if p.clickHouse.URL == "" {
		p.log.Warn("polling is off: it learns what to poll from ClickHouse, so set TALLYHOOK_CLICKHOUSE_URL, or TALLYHOOK_POLL_INTERVAL to 0")
		return nil
	}
	pollers := p.pollers()
	if len(pollers) == 0 {
		return nil
	}
	// A reader connects for each query, so the enricher starts and works while ClickHouse is down.
	views, err := warehouse.NewReader(warehouse.Options{URL: p.clickHouse.URL, CAFile: p.clickHouse.CAFile, Logger: p.log})
	if err != nil {
		return err
	}
	polling, err := enricher.NewPolling(ctx, enricher.PollingOptions{
		Broker: p.broker, Views: views, Pollers: pollers, Interval: p.polling.Interval, Registry: p.registry, Logger: p.log,
	})
	if err != nil {
		return err
	}
	p.addTask(polling.Run)
	return nil
}
