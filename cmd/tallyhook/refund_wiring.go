package main

import (
	"context"

	"github.com/tallyhook/tallyhook/internal/ledger"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay"
)

func (p *process) refundEndpoint(ctx context.Context) (provider.Endpoint, error) {
	refunds, err := ledger.Open(ctx, p.broker)
	if err != nil {
		return nil, err
	}
	calls := p.refundCalls
	return uberpay.Endpoint{Verifier: calls.Verifier, Ledger: refunds, Environment: calls.Environment, RequireRegistration: calls.RefuseUnregistered}, nil
}

func (p *process) refundSources(ctx context.Context, client *uber.Client) ([]provider.Source, error) {
	refunds, err := ledger.Open(ctx, p.broker)
	if err != nil {
		return nil, err
	}
	return []provider.Source{uberpay.Refunds{Ledger: refunds}, uberpay.Callbacks{Ledger: refunds, Client: client}}, nil
}

func startRefundRelay(ctx context.Context, p *process) error {
	relay, err := ledger.NewRelay(ctx, p.broker, uberpay.Publisher(p.broker.Inbox(nil)), p.log)
	if err != nil {
		return err
	}
	p.addTask(relay.Run)
	return nil
}
