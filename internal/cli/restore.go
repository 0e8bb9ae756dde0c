package cli

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

func newRestoreCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "restore FILE",
		Short: "Load an archive into a fresh installation, while it runs",
		Long: `Load an archive that "tallyhook backup" made into a running installation that is
new, or that holds the same books. A damaged archive, or an installation with other
books, is refused before anything changes. An interrupted restore can be run again.
It ends with an audit. FILE may be - for standard input.

Exit codes: 0 restored, 1 restored but the books are not whole, 2 not restored.`,
		Example: `  tallyhook restore --dry-run books.tallyhook
  tallyhook restore books.tallyhook`,
		Args: cobra.ExactArgs(1),
	}
	format := addReportFormatFlag(command, "one object")
	dryRun := command.Flags().Bool("dry-run", false, "only check the archive and the installation")
	return asOperator(command, func(command *cobra.Command, console consoleapi.Client, args []string) error {
		file, size, err := openArchive(command, args[0])
		if err != nil {
			return err
		}
		defer file.Close()
		ctx, progress := command.Context(), stepPrinter(command.ErrOrStderr())
		result, err := console.Restore(ctx, io.NewSectionReader(file, 0, size), "", progress)
		if err != nil {
			return fmt.Errorf("%w\nNothing was changed", err)
		}
		if !*dryRun {
			if result, err = console.Restore(ctx, io.NewSectionReader(file, 0, size), result.Archive.Checksum, progress); err != nil {
				if _, explained := errors.AsType[*consoleapi.Error](err); !explained {
					fmt.Fprintln(command.ErrOrStderr(), "The restore may be incomplete. Run it again: nothing will count twice.")
				}
				return err
			}
		}
		if err = printRestored(command.OutOrStdout(), format, result); err == nil && result.Audit != nil && !result.Audit.Whole {
			return errFindings
		}
		return err
	})
}

func printRestored(output io.Writer, format *reportFormat, result consoleapi.Restored) error {
	if format.json {
		return printJSONLines(output, result)
	}
	if result.Audit == nil {
		_, err := fmt.Fprintf(output, "The archive is whole, and this installation can take it: %s.\n", describeArchive(result.Archive))
		return err
	}
	fmt.Fprintf(output, "Restored %s.\n", describeArchive(result.Archive))
	return printAudit(output, *result.Audit)
}

// openArchive returns a file that can be read twice. A pipe is first copied to a temporary one.
func openArchive(command *cobra.Command, path string) (*os.File, int64, error) {
	input := command.InOrStdin()
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, 0, err
		}
		info, err := file.Stat()
		if err == nil && info.Mode().IsRegular() {
			return file, info.Size(), nil
		}
		defer file.Close()
		if err == nil && info.IsDir() {
			return nil, 0, fmt.Errorf("%s is a folder; if it is a copy of the data folder, start `tallyhook run --data-dir` on it", path)
		}
		input = file
	}
	copied, err := os.CreateTemp("", "tallyhook-restore-*")
	if err != nil {
		return nil, 0, fmt.Errorf("an archive from a pipe is read twice, so it needs a temporary file; set TMPDIR, or name a file: %w", err)
	}
	// Without a name, the copy is gone however the command ends.
	err = os.Remove(copied.Name())
	size, copyErr := io.Copy(copied, input)
	if err = errors.Join(err, copyErr); err != nil {
		return nil, 0, errors.Join(fmt.Errorf("copy the archive to a temporary file: %w", err), copied.Close())
	}
	return copied, size, nil
}
