package cli

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/tabular"
)

// printPreview returns errFindings if an import with the same flags would be refused.
func (f *reconcileFlags) printPreview(output io.Writer, files []importedFile) (err error) {
	if f.format == "json" {
		err = printJSONLines(output, map[string][]importedFile{"files": files})
	} else {
		err = printPreviewTables(output, files)
	}
	if err == nil && !f.options.Force && slices.ContainsFunc(files, func(file importedFile) bool { return len(file.Conflicts) > 0 }) {
		return errFindings
	}
	return err
}

func printPreviewTables(output io.Writer, files []importedFile) error {
	table := tabwriter.NewWriter(output, 0, 0, 2, ' ', 0)
	for _, file := range files {
		file.print(table)
		for _, totals := range file.Preview {
			fmt.Fprintf(table, "\n%s\t%8s\t%14s\n", totals.Currency, "lines", "spend")
			row := func(label string, total consoleapi.LineTotal) {
				fmt.Fprintf(table, "  %s\t%8d\t%s\n", label, total.Lines, amountCell(&total.Amount, totals.Currency))
			}
			row("new", totals.New)
			row("known", totals.Known)
			row("conflicting", totals.Conflicting)
		}
		if len(file.Conflicts) > 0 {
			fmt.Fprintln(table, "\nThese would count twice, so the file is imported only with --force:")
		}
		for _, conflict := range file.Conflicts {
			fmt.Fprintf(table, "  %s\n", tabular.Printable(conflict.String()))
		}
		fmt.Fprintln(table)
	}
	if len(files) > 1 {
		fmt.Fprintln(table, "Each file was compared with the books, and not with the other files.")
	}
	fmt.Fprintln(table, "Nothing was stored.")
	return table.Flush()
}

// candidateColumns lists the columns of a refused file from which --column can choose.
func candidateColumns(refused *consoleapi.Statement) string {
	if refused == nil || len(refused.Conflicts) > 0 {
		return ""
	}
	var list strings.Builder
	list.WriteString("\nThese columns were not recognized:")
	for _, column := range refused.UnreadColumns {
		list.WriteString("\n  " + strconv.Quote(column.Header))
		if len(column.Examples) > 0 {
			list.WriteString(", such as " + strconv.Quote(column.Examples[0]))
		}
	}
	return list.String()
}
