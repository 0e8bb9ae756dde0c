package main

import "github.com/spf13/cobra"

func newRefundsCommand() *cobra.Command { return &cobra.Command{Use: "refunds"} }
