package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/serve"
	"github.com/tallyhook/tallyhook/services/ingest"
)

const noSourceMessage = "no source is on: set TALLYHOOK_UBER_SIGNING_KEYS, TALLYHOOK_ULTRAPAY_URL_TOKENS or TALLYHOOK_UBERPAY_PUBLIC_KEY_FILES"

var ingestRole = role{
	groups: func(s *settings) []config.Group {
		return []config.Group{&s.public, &s.webhooks, &s.refundCalls, &s.nats}
	},
	start: startIngest,
}

func newIngestCommand() *cobra.Command {
	return asRole(&cobra.Command{
		Use:   "ingest",
		Short: "Verify providers' calls, store them in NATS, and acknowledge them",
		Long: `Verify providers' calls, store them in NATS JetStream, and only then acknowledge
them. This is the only role to expose to the internet, behind TLS.`,
	}, ingestRole)
}

func startIngest(ctx context.Context, p *process) error {
	if !p.anySourceOn() {
		if !p.allRoles {
			return errors.New(noSourceMessage)
		}
		// The other roles still serve what is stored, and statements need no source.
		p.log.Warn(noSourceMessage)
	}
	nats, err := p.openBroker(ctx)
	if err != nil {
		return err
	}
	metrics := ingest.NewMetrics(p.registry)
	endpoints, err := p.endpoints(ctx, nats.Inbox(metrics.ObserveBatch))
	if err != nil {
		return err
	}
	handler := ingest.NewHandler(ingest.Options{
		Endpoints: endpoints, BrokerLimit: nats.MaxBodyBytes(), Ready: nats.Ready, Metrics: metrics, Logger: p.log,
	})
	p.publicURL, err = p.listen(ctx, "LISTEN", p.public.Listen, handler, serve.HTTP)
	return err
}
