package cli

import (
	"errors"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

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
	format := command.Flags().String("format", "table", "output `format`: table, json (one object a line), csv or parquet")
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
	if format == "parquet" && term.IsTerminal(int(os.Stdout.Fd())) {
		return errors.New("a Parquet file is not text; redirect standard output to a file")
	}
	rows, err := tabular.NewForQuery(format, command.OutOrStdout())
	if err != nil {
		return err
	}
	result := &withTotals{Writer: rows}
	// Without its end, a Parquet file that was cut short cannot pass for a whole one.
	if err = console.Query(command.Context(), consoleapi.QueryRequest{SQL: sql}, result); err == nil || format != "parquet" {
		err = errors.Join(err, rows.Flush())
	}
	if err != nil {
		return err
	}
	if format == "table" {
		return result.printTotals(command.OutOrStdout(), "\nTotals:")
	}
	return result.printTotals(command.ErrOrStderr(), "The row of WITH TOTALS is left out of the output. It is:")
}
