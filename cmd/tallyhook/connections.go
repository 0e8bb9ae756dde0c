package main

import (
	"context"
	"errors"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/embedded"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/provider/ultrapay"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

type connections struct {
	broker     *broker.Broker
	warehouse  *warehouse.Warehouse
	uberClient *uber.Client
	// These are nil with external servers.
	embeddedNATS       *embedded.NATS
	embeddedClickHouse *embedded.ClickHouse
}

func (p *process) openBroker(ctx context.Context) (*broker.Broker, error) {
	if p.broker != nil {
		return p.broker, nil
	}
	if p.nats.URL == "" {
		return nil, errors.New("set TALLYHOOK_NATS_URL: only `tallyhook run` brings its own NATS")
	}
	options := broker.Options{
		URL: p.nats.URL, CredsFile: p.nats.CredsFile, CAFile: p.nats.CAFile,
		Replicas: p.nats.StreamReplicas, MaxBytes: p.nats.StreamMaxBytes, Logger: p.log,
	}
	if p.embeddedNATS != nil {
		options.InProcess = p.embeddedNATS
	}
	opened, err := broker.Connect(ctx, options)
	if err != nil {
		return nil, err
	}
	p.broker, p.checks = opened, append(p.checks, opened.Ready)
	p.onClose(func() error { opened.Close(); return nil })
	return opened, p.guardBooks(ctx, opened)
}

func (p *process) openWarehouse(ctx context.Context) (*warehouse.Warehouse, error) {
	if p.warehouse != nil {
		return p.warehouse, nil
	}
	if p.clickHouse.URL == "" {
		return nil, errors.New("set TALLYHOOK_CLICKHOUSE_URL: only `tallyhook run` brings its own ClickHouse")
	}
	opened, err := warehouse.Open(ctx, warehouse.Options{URL: p.clickHouse.URL, CAFile: p.clickHouse.CAFile, Logger: p.log})
	if err != nil {
		return nil, err
	}
	p.warehouse, p.checks = opened, append(p.checks, opened.Ready)
	p.onClose(opened.Close)
	return opened, nil
}

// openUber returns one client for the process, so that its roles share the rate limit.
func (p *process) openUber(ctx context.Context) (*uber.Client, error) {
	if p.uberClient != nil {
		return p.uberClient, nil
	}
	nats, err := p.openBroker(ctx)
	if err != nil {
		return nil, err
	}
	tokens, err := nats.Bucket(ctx, uber.TokenBucket)
	if err != nil {
		return nil, err
	}
	p.uberClient, err = uber.NewClient(p.uber.Config, tokens)
	return p.uberClient, err
}

// ultraPayClient is nil without API keys.
func (p *process) ultraPayClient() *ultrapay.Client {
	if p.ultraPay.SecretKey == "" {
		return nil
	}
	return ultrapay.NewClient(p.ultraPay.URL, p.ultraPay.PublicKey, p.ultraPay.SecretKey)
}
