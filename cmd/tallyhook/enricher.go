package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/money"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay/ledger"
	"github.com/tallyhook/tallyhook/services/enricher"
)

var enricherRole = role{
	groups: func(s *settings) []config.Group {
		return []config.Group{&s.uber, &s.ultraPay, &s.enricher, &s.polling, &s.nats, &s.clickHouse}
	},
	start: startEnricher,
}

func newEnricherCommand() *cobra.Command {
	return asRole(&cobra.Command{
		Use:   "enricher",
		Short: "Fetch what events refer to, and turn them into facts",
		Long: `Read stored events, fetch the receipts, programs and payments that they refer to,
and hand the facts to the sink. What fails is retried, or kept as a dead letter.`,
	}, enricherRole)
}

func startEnricher(ctx context.Context, p *process) error {
	sources, err := p.sources(ctx)
	if err != nil {
		return err
	}
	if p.uber.ClientID == "" && len(p.webhooks.UberSigningKeys) > 0 {
		p.log.Warn("receipts and voucher programs stay pending until TALLYHOOK_UBER_CLIENT_ID and TALLYHOOK_UBER_CLIENT_SECRET are set")
	}
	for code := range p.ultraPay.Decimals {
		// Not refused, since the setting is also how a currency newer than this release gets its decimals.
		if _, known := money.Decimals(code); !known {
			p.log.Warn("TALLYHOOK_ULTRAPAY_CURRENCY_DECIMALS names a currency that is not known; check its spelling", "currency", code)
		}
	}
	service, err := enricher.New(ctx, enricher.Options{
		Broker: p.broker, Sources: sources, Concurrency: p.enricher.Concurrency,
		Policy:   enricher.Policy{RetryFor: p.enricher.RetryFor, RetryMissingFor: p.enricher.RetryMissingFor},
		Registry: p.registry, Logger: p.log,
	})
	if err != nil {
		return err
	}
	p.addTask(service.Run)
	relay, err := ledger.NewRelay(ctx, p.broker, uberpay.Publisher(p.broker.Inbox(nil)), p.log)
	if err != nil {
		return err
	}
	p.addTask(relay.Run)
	return startPolling(ctx, p)
}
