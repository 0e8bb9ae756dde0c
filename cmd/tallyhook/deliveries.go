package main

import "github.com/spf13/cobra"

func newDeliveriesCommand() *cobra.Command { return &cobra.Command{Use: "deliveries"} }
