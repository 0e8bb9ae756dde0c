package cli

import (
	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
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
		return printQuery(command, console, *format, consoleapi.QueryRequest{SQL: sql})
	})
}
