package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/tabular"
)

// asOperator makes the command a client of the console.
func asOperator(command *cobra.Command, run func(*cobra.Command, consoleapi.Client, []string) error) *cobra.Command {
	var console config.ConsoleClient
	command.RunE = func(command *cobra.Command, args []string) error {
		return run(command, consoleapi.Client{URL: console.URL, Token: console.Token}, args)
	}
	return withSettings(command, &console)
}

func addFormatFlag(command *cobra.Command) *string {
	command.Flags().SortFlags = false
	return command.Flags().String("format", "table", "output `format`: table, json (one object a line) or csv")
}

func printQuery(command *cobra.Command, console consoleapi.Client, format string, request consoleapi.QueryRequest) error {
	output, err := tabular.New(format, command.OutOrStdout())
	if err != nil {
		return err
	}
	return errors.Join(console.Query(command.Context(), request, output), output.Flush())
}
