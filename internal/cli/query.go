package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/tabular"
	"github.com/tallyhook/tallyhook/internal/textfile"
)

const maxSQLBytes = 256 << 10

func newQueryCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "query SQL",
		Short: "Run read-only SQL over the views",
		Long: `Run read-only SQL over the views of the database tallyhook. With - as the SQL, it
is read from standard input. SHOW TABLES lists the views, and DESCRIBE explains one.`,
		Example: `  tallyhook query "SELECT currency, sum(amount) FROM receipts WHERE environment = 'production' GROUP BY currency"
  tallyhook query --format csv "SELECT * FROM payments" > payments.csv`,
		Args: cobra.ExactArgs(1),
	}
	format := addFormatFlag(command)
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, args []string) error {
		sql := args[0]
		if sql == "-" {
			text, err := textfile.Decode("standard input", command.InOrStdin(), maxSQLBytes)
			if err != nil {
				return err
			}
			sql = text
		}
		return runQuery(command, console, chooseFormat(command, console, sql, *format), sql)
	})
}

func runQuery(command *cobra.Command, console consoleapi.Client, format, sql string) error {
	rows, err := tabular.New(format, command.OutOrStdout())
	if err != nil {
		return err
	}
	result := &withTotals{Writer: rows}
	if err := errors.Join(console.Query(command.Context(), consoleapi.QueryRequest{SQL: sql}, result), rows.Flush()); err != nil {
		return err
	}
	if format == "table" {
		return result.printTotals(command.OutOrStdout(), "\nTotals:")
	}
	return result.printTotals(command.ErrOrStderr(), "The row of WITH TOTALS is left out of the output. It is:")
}
