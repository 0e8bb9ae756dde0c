package main

import (
	"context"
	"errors"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
)

func (p *process) refundEndpoint(context.Context, *broker.Inbox) (provider.Endpoint, error) {
	return nil, errors.ErrUnsupported
}

func (p *process) refundSources(context.Context, *uber.Client) ([]provider.Source, error) {
	return nil, nil
}

func startRefundRelay(context.Context, *process) error { return nil }
