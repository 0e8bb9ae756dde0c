package main

import (
	"context"
	"slices"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/provider/ultrapay"
)

// This file registers the providers. No service knows one by name.

// endpoints are the public routes whose secrets are set.
func (p *process) endpoints(ctx context.Context, inbox provider.Inbox) ([]provider.Endpoint, error) {
	var endpoints []provider.Endpoint
	if keys := p.webhooks.UberSigningKeys; len(keys) > 0 {
		webhook, err := uber.NewWebhook(keys, inbox)
		if err != nil {
			return nil, err
		}
		endpoints = append(endpoints, webhook)
	}
	if tokens := p.webhooks.UltraPayURLTokens; len(tokens) > 0 {
		webhook, err := ultrapay.NewWebhook(tokens, inbox)
		if err != nil {
			return nil, err
		}
		endpoints = append(endpoints, webhook)
	}
	if len(p.refundCalls.PublicKeyFiles) > 0 {
		refunds, err := p.refundEndpoint(ctx)
		if err != nil {
			return nil, err
		}
		endpoints = append(endpoints, refunds)
	}
	return endpoints, nil
}

// sources are all on, whatever the settings: what was once acknowledged must be worked off.
func (p *process) sources(ctx context.Context) ([]provider.Source, error) {
	uberClient, err := p.openUber(ctx)
	if err != nil {
		return nil, err
	}
	refunds, err := p.refundSources(ctx, uberClient)
	if err != nil {
		return nil, err
	}
	payments := ultrapay.Payments{Client: p.ultraPayClient(), Decimals: p.ultraPay.Decimals}
	return slices.Concat(
		[]provider.Source{uber.Receipts{Client: uberClient}, uber.Vouchers{Client: uberClient}, uber.Other{}, payments},
		refunds,
		statementSources(uberClient),
		pollSources(uberClient, payments),
	), nil
}

func (s *settings) anySourceOn() bool {
	return len(s.webhooks.UberSigningKeys)+len(s.webhooks.UltraPayURLTokens)+len(s.refundCalls.PublicKeyFiles) > 0
}
