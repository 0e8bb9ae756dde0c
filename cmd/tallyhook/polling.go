package main

import (
	"context"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/provider/ultrapay"
)

func pollSources(*uber.Client, ultrapay.Payments) []provider.Source { return nil }

func startPolling(context.Context, *process) error { return nil }
