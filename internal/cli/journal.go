package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

type journalFlags struct {
	month, accounts, format, output string
	nameOf                          func(month string) consoleapi.MonthName
}

func newJournalCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "journal --month MONTH",
		Short: "Export a month's double-entry journal",
		Long: `Export a month's journal: double-entry lines in the account's currency, for expenses
by code, tax, fees, and what is owed to Uber. The month is in UTC, as Uber's statements
are. The journal of a closed month never changes; that of an open one is a draft.

--accounts is a CSV file with the columns kind, name and account. A kind is expense_code,
group or program, with a name, or else expense, tax, fees or payable. Expense codes that
the file does not map are listed on standard error.`,
		Example: `  tallyhook journal --month 2026-11 > journal.csv
  tallyhook journal --month 2026-11 --accounts accounts.csv --output journal.xlsx`,
	}
	var chosen journalFlags
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&chosen.month, "month", "", "the `month`, such as 2026-11")
	flags.StringVar(&chosen.accounts, "accounts", "", "CSV `file` that maps expense codes, groups and programs to accounts")
	flags.StringVar(&chosen.format, "format", "", "output `format`: csv or xlsx (default: xlsx if --output ends so, else csv)")
	flags.StringVar(&chosen.output, "output", "", "`file` to write, in place of standard output")
	chosen.nameOf = addMonthFlags(command)
	return asOperator(command, chosen.run)
}

func (f *journalFlags) run(command *cobra.Command, console consoleapi.Client, _ []string) error {
	if err := f.check(); err != nil {
		return withUsageHint(command, err)
	}
	accounts, err := f.readAccounts()
	if err != nil {
		return err
	}
	ctx, month := command.Context(), f.nameOf(f.month)
	summary, err := console.JournalSummary(ctx, month, accounts)
	if err != nil {
		return err
	}
	file, err := console.Journal(ctx, month, f.format, accounts)
	if err != nil {
		return err
	}
	defer file.Close()
	// Nothing is written until all has arrived, so that a part of a journal cannot pass for all of it.
	content, err := io.ReadAll(file)
	if err != nil {
		return fmt.Errorf("the console's answer broke off, and it is safe to try again: %w", err)
	}
	if f.output != "" {
		err = os.WriteFile(f.output, content, 0o600)
	} else {
		_, err = io.Copy(command.OutOrStdout(), bytes.NewReader(content))
	}
	if err == nil {
		f.printNotes(command.ErrOrStderr(), summary)
	}
	return err
}

func (f *journalFlags) check() error {
	if f.format == "" {
		if f.format = "csv"; strings.EqualFold(filepath.Ext(f.output), ".xlsx") {
			f.format = "xlsx"
		}
	}
	switch {
	case f.month == "":
		return errors.New("--month is needed; `tallyhook months list` shows the months")
	case f.format != "csv" && f.format != "xlsx":
		return fmt.Errorf("--format %q is not csv or xlsx", f.format)
	}
	return nil
}

func (f *journalFlags) readAccounts() ([]byte, error) {
	if f.accounts == "" {
		return nil, nil
	}
	file, err := os.Open(f.accounts)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	switch content, err := io.ReadAll(io.LimitReader(file, consoleapi.MaxAccountsBytes+1)); {
	case err != nil:
		return nil, err
	case len(content) == 0:
		return nil, fmt.Errorf("%s is empty", f.accounts)
	case len(content) > consoleapi.MaxAccountsBytes:
		return nil, fmt.Errorf("%s is over the limit of 1 MiB", f.accounts)
	default:
		return content, nil
	}
}

func (f *journalFlags) printNotes(output io.Writer, summary consoleapi.JournalSummary) {
	if !summary.Closed {
		fmt.Fprintf(output, "%s is open, so this journal is a draft.\n", f.month)
	}
	if summary.Entries == 0 {
		fmt.Fprintf(output, "There is nothing to book in %s.\n", f.month)
	}
	if len(summary.UnmappedCodes) > 0 {
		fmt.Fprintf(output, "%s has no account for these expense codes, so they are on the default one:\n", f.accounts)
	}
	for _, code := range summary.UnmappedCodes {
		fmt.Fprintln(output, " ", strconv.Quote(code))
	}
}
