package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/tallyhook/tallyhook/internal/backup"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/tabular"
)

func newBackupCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "backup FILE",
		Short: "Copy the books into one archive, while Tallyhook runs",
		Long: `Copy ClickHouse's tables, the refund ledger and the queued events into one archive.
No webhook is refused meanwhile, and everything that was acknowledged before the
backup began is in it. FILE is replaced only by a whole archive; - is standard output.

The archive holds personal data and voucher codes, but no password or token.`,
		Example: "  tallyhook backup books-$(date +%F).tallyhook",
		Args:    cobra.ExactArgs(1),
	}
	format := addReportFormatFlag(command, "one object")
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, args []string) (err error) {
		var archive consoleapi.Archive
		report := command.OutOrStdout()
		switch {
		case args[0] != "-":
			archive, err = backUpToFile(command, console, args[0])
		case term.IsTerminal(int(os.Stdout.Fd())):
			err = errors.New("the archive is not text; redirect standard output, or name a file")
		default:
			archive, err = backUp(command, console, command.OutOrStdout())
			report = command.ErrOrStderr()
		}
		if err != nil {
			return err
		}
		if format.json {
			return printJSONLines(report, archive)
		}
		_, err = fmt.Fprintf(report, "Backed up %s.\n", describeArchive(archive))
		return err
	})
}

func describeArchive(archive consoleapi.Archive) string {
	return fmt.Sprintf("the books %s as of %s (%s; rows: %s, entries of the ledger and other buckets: %s, queued batches: %s)",
		tabular.Printable(archive.BooksID), archive.CreatedAt.Format(time.RFC3339), humanize.Bytes(archive.Bytes),
		withCommas(archive.Rows), withCommas(archive.BucketEntries), withCommas(archive.QueuedBatches))
}

// backUpToFile gives the file its name only once it is whole and on disk.
func backUpToFile(command *cobra.Command, console consoleapi.Client, path string) (archive consoleapi.Archive, _ error) {
	if info, err := os.Stat(path); path == "" || (err == nil && !info.Mode().IsRegular()) {
		return archive, fmt.Errorf("%q is not the name of a file; for a pipe or a device, use - and redirect standard output", path)
	}
	file, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*.partial")
	if err != nil {
		return archive, fmt.Errorf("create the archive: %w", err)
	}
	defer func() { _, _ = file.Close(), os.Remove(file.Name()) }() // After a success, neither is left to do.
	if archive, err = backUp(command, console, file); err != nil {
		return archive, fmt.Errorf("%w\n%s was not written", err, path)
	}
	if err := errors.Join(file.Sync(), file.Close()); err != nil {
		return archive, err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return archive, err
	}
	folder, err := os.Open(filepath.Dir(path))
	if err == nil {
		_, _ = folder.Sync(), folder.Close() // Some file systems cannot sync a folder.
	}
	return archive, nil
}

// backUp checks the archive as it passes.
func backUp(command *cobra.Command, console consoleapi.Client, output io.Writer) (consoleapi.Archive, error) {
	body, err := console.Backup(command.Context())
	if err != nil {
		return consoleapi.Archive{}, err
	}
	defer body.Close()
	archive, err := backup.NewReader(io.TeeReader(body, output))
	if err != nil {
		return consoleapi.Archive{}, err
	}
	for _, warning := range archive.Header.Warnings {
		fmt.Fprintln(command.ErrOrStderr(), "Warning:", tabular.Printable(warning))
	}
	return archive.Verify("copying rows", stepPrinter(command.ErrOrStderr()))
}
