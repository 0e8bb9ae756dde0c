package main

import (
	"context"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/provider/uber/statement"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay/ledger"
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
	if calls := p.refundCalls; len(calls.PublicKeyFiles) > 0 {
		refunds, err := ledger.Open(ctx, p.broker)
		if err != nil {
			return nil, err
		}
		endpoints = append(endpoints, uberpay.Endpoint{
			Verifier: calls.Verifier, Ledger: refunds, Environment: calls.Environment, RequireRegistration: calls.RefuseUnregistered,
		})
	}
	return endpoints, nil
}

// sources are all on, whatever the settings: what was once acknowledged must be worked off.
func (p *process) sources(ctx context.Context) ([]provider.Source, error) {
	uberClient, err := p.openUber(ctx)
	if err != nil {
		return nil, err
	}
	refunds, err := ledger.Open(ctx, p.broker)
	if err != nil {
		return nil, err
	}
	payments := ultrapay.Payments{Client: p.ultraPayClient(), Decimals: p.ultraPay.Decimals}
	return []provider.Source{
		uber.Receipts{Client: uberClient}, uber.ReceiptLookups{Client: uberClient}, statement.Source{},
		uber.Vouchers{Client: uberClient}, uber.ProgramPolls{Client: uberClient}, uber.Other{},
		uberpay.Refunds{Ledger: refunds}, uberpay.Callbacks{Ledger: refunds, Client: uberClient},
		payments, ultrapay.Polls{Payments: payments},
	}, nil
}

func (s *settings) anySourceOn() bool {
	return len(s.webhooks.UberSigningKeys)+len(s.webhooks.UltraPayURLTokens)+len(s.refundCalls.PublicKeyFiles) > 0
}
