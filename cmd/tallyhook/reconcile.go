package main

import (
	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
)

func newReconcileCommand() *cobra.Command { return &cobra.Command{Use: "reconcile"} }

func statementSources(*uber.Client) []provider.Source { return nil }
