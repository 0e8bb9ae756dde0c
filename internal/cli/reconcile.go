package cli

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/tabular"
)

type reconcileFlags struct {
	options                  consoleapi.ImportOptions
	sandbox, noFetch, dryRun bool
	wait                     time.Duration
	format                   string
}

func newReconcileCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "reconcile FILE...",
		Short: "Import Uber's statements, fetch missing receipts, and report",
		Long: `Import Uber for Business transaction files (monthly statements, daily files or
activity reports, as CSV or .xlsx) into the view statement_lines. Then fetch the
receipts that are missing or differ, and report on the files' orders by currency.
Without API credentials the lines load all the same, and show in Spend.

Files may overlap, and may be imported again: no transaction counts twice. Nothing
is imported of a file with a bad row, or of one that gives an imported transaction
another amount or time. "statements remove" undoes an import. A CSV file may have
up to 1 GiB and 2 million transactions; - is standard input.

The MEANING of --column is a column of statement_lines, such as order_id, booked_at,
transaction_type, amount or currency. The choice is remembered for later files.

It exits with 0 if everything matches or statements are used alone, 1 if there are
differences (with --dry-run: conflicts), and 2 on an error.`,
		Example: `  tallyhook reconcile monthly_statement-2026_09.csv
  tallyhook reconcile --dry-run --column amount=Betrag --column currency=Währung bericht.xlsx
  tallyhook reconcile --organization ID --date-order dmy --format json daily_trips-*.csv`,
		Args: cobra.MinimumNArgs(1),
	}
	var chosen reconcileFlags
	flags := command.Flags()
	flags.SortFlags = false
	flags.BoolVar(&chosen.dryRun, "dry-run", false, "store nothing; show which lines are new, known or conflicting")
	flags.BoolVar(&chosen.options.Force, "force", false, "import a file although it conflicts with an earlier one; both then count")
	flags.StringArrayVar(&chosen.options.Columns, "column", nil, "read a column that is not recognized, as `MEANING=HEADER`; may be repeated")
	flags.StringVar(&chosen.options.Organization, "organization", "", "`id` of the organization that the files are of, where known receipts do not show it")
	flags.StringVar(&chosen.options.DateOrder, "date-order", "", "`order` in dates like 01/02/2026, where a file leaves it open: dmy, mdy or ymd")
	flags.StringVar(&chosen.options.DecimalMark, "decimal-mark", "", "decimal `mark` in amounts like 1.234, where a file leaves it open: point or comma")
	flags.BoolVar(&chosen.sandbox, "sandbox", false, "the files are of Uber's sandbox, not of production")
	flags.BoolVar(&chosen.noFetch, "no-fetch", false, "import and report, but fetch no receipt")
	flags.DurationVar(&chosen.wait, "wait", 2*time.Minute, "longest wait for receipts; fetching goes on after it")
	flags.StringVar(&chosen.format, "format", "table", "output `format`: table or json")
	return asOperator(command, chosen.run)
}

func (f *reconcileFlags) run(command *cobra.Command, console consoleapi.Client, paths []string) error {
	if err := f.check(paths); err != nil {
		return err
	}
	if f.sandbox {
		f.options.Environment = "sandbox"
	}
	files, err := f.importFiles(command, console, paths)
	if err != nil {
		return err
	}
	if f.dryRun {
		return f.printPreview(command.OutOrStdout(), files)
	}
	request := consoleapi.ReconcileRequest{NoFetch: f.noFetch, WaitSeconds: int(math.Ceil(f.wait.Seconds()))}
	for _, file := range files {
		if file.Lines > 0 {
			request.StatementIDs = append(request.StatementIDs, file.ID)
		}
	}
	report := reconcileReport{Files: files, consoleURL: console.URL}
	if report.Reconciliation, err = console.Reconcile(command.Context(), request, stepPrinter(command.ErrOrStderr())); err != nil {
		return err
	}
	if err := report.print(command.OutOrStdout(), f.format); err != nil || report.Matches || report.StatementsOnly {
		return err
	}
	return errFindings
}

// check finds what it can before the first file is imported.
func (f *reconcileFlags) check(paths []string) error {
	if f.format != "table" && f.format != "json" {
		return fmt.Errorf("--format %q is not table or json; for CSV, run tallyhook query --format csv on the view reconciliation", f.format)
	}
	if f.wait < 0 || f.wait.Seconds() > consoleapi.MaxWaitSeconds {
		return errors.New("--wait must be from 0s to 24h")
	}
	for _, path := range paths {
		switch info, err := os.Stat(path); {
		case path == "-":
		case err != nil:
			return fmt.Errorf("%s: %w", path, errors.Unwrap(err))
		case info.IsDir():
			return fmt.Errorf("%s is a folder; name the files in it", path)
		case info.Size() > consoleapi.MaxStatementBytes:
			return fmt.Errorf("%s: %w", path, consoleapi.ErrStatementTooLarge)
		}
	}
	return nil
}

// importFiles goes on after a bad file, so that one run names them all.
func (f *reconcileFlags) importFiles(command *cobra.Command, console consoleapi.Client, paths []string) ([]importedFile, error) {
	var files []importedFile
	var faults []error
	for _, path := range paths {
		imported, err := f.importFile(command, console, path)
		if refusal, ok := errors.AsType[*consoleapi.Error](err); ok && (refusal.Code == consoleapi.BadStatement || refusal.Code == consoleapi.ConflictingStatement) {
			faults = append(faults, fmt.Errorf("%s: %w%s\nNothing of that file was imported", path, err, candidateColumns(refusal.Statement)))
			continue
		}
		if err != nil {
			return nil, errors.Join(append(faults, fmt.Errorf("import %s: %w", path, err))...)
		}
		files = append(files, importedFile{Name: path, Statement: imported})
	}
	if len(faults) > 0 && len(files) > 0 && !f.dryRun {
		faults = append(faults, errors.New("the other files were imported; there is no report until all can be read"))
	}
	return files, errors.Join(faults...)
}

func (f *reconcileFlags) importFile(command *cobra.Command, console consoleapi.Client, path string) (consoleapi.Statement, error) {
	input := io.NopCloser(command.InOrStdin())
	options := f.options
	if path != "-" {
		options.FileName = filepath.Base(path)
		file, err := os.Open(path)
		if err != nil {
			return consoleapi.Statement{}, err
		}
		defer file.Close()
		input = file
	}
	fmt.Fprintf(command.ErrOrStderr(), "Reading %s\n", tabular.Printable(path))
	if f.dryRun {
		return console.PreviewStatement(command.Context(), input, options, nil)
	}
	return console.ImportStatement(command.Context(), input, options, stepPrinter(command.ErrOrStderr()))
}
