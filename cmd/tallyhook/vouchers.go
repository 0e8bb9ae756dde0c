package main

import "github.com/spf13/cobra"

func newVouchersCommand() *cobra.Command { return &cobra.Command{Use: "vouchers"} }
