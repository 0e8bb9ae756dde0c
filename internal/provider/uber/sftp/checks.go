package sftp

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize/english"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

const (
	connectionCheck consoleapi.CheckName = "uber_sftp"
	filesCheck      consoleapi.CheckName = "uber_sftp_files"

	// toleratedOutage is well within the day that a file has before the next is due.
	toleratedOutage = 6 * time.Hour
	maxListed       = 3
)

// checkConnection signs in and lists the files, for doctor.
func (f *fetcher) checkConnection(ctx context.Context) consoleapi.Check {
	var files []remoteFile
	server, err := f.connect(ctx)
	if err == nil {
		defer server.close()
		files, err = server.list()
	}
	_, mismatched := errors.AsType[otherHostKey](err)
	switch {
	case mismatched:
		return connectionCheck.Failed(err.Error(), "ask Uber whether this is its key before you add it; nothing is fetched until then")
	case errors.Is(err, fs.ErrNotExist):
		return connectionCheck.Failed(err.Error(), "correct TALLYHOOK_UBER_SFTP_FOLDER, or wait for Uber's first file")
	case err != nil:
		return connectionCheck.Failed(err.Error(), "check TALLYHOOK_UBER_SFTP_HOST and _USER, and that Uber has your public key and allows this machine's address")
	case len(files) == 0:
		return connectionCheck.Warning("the folder "+f.folder+" has no file named "+strings.Join(statementFiles, " or "), "Uber writes the first one within a day")
	}
	return connectionCheck.OK("the server has " + english.Plural(len(files), "statement", ""))
}

// watchFiles reports what the rounds have found, whichever replica ran them.
func (f *fetcher) watchFiles(ctx context.Context) []consoleapi.Check {
	current, err := loadState(ctx, f.broker)
	if err != nil {
		return []consoleapi.Check{filesCheck.Unknown(err.Error(), "")}
	}
	return []consoleapi.Check{current.check(time.Now())}
}

func (s state) check(now time.Time) consoleapi.Check {
	var problems []string
	var done, withoutOrganization int
	for _, name := range slices.Sorted(maps.Keys(s.Files)) {
		switch file := s.Files[name]; {
		case file.Problem != "":
			problems = append(problems, name+": "+file.Problem)
		case file.LacksOrganization:
			withoutOrganization++
		case file.Done:
			done++
		}
	}
	outage := "no look for statements has succeeded since " + s.FailingSince.UTC().Format("2006-01-02 15:04 UTC") + ": " + s.Failure
	const outageAdvice = "see the check uber_sftp of `tallyhook doctor`"
	switch {
	case s.Failure != "" && now.Sub(s.FailingSince) > toleratedOutage:
		return filesCheck.Failed(outage, outageAdvice)
	case len(problems) > 0:
		return filesCheck.Failed(
			fmt.Sprintf("%s not imported; %s", english.Plural(len(problems), "statement is", "statements are"), strings.Join(problems[:min(len(problems), maxListed)], "; ")),
			"import the file by hand with `tallyhook reconcile`, or put its name in TALLYHOOK_UBER_SFTP_SKIP")
	case s.Failure != "":
		return filesCheck.Warning(outage, outageAdvice)
	case withoutOrganization > 0:
		return filesCheck.Warning("the organization of "+english.Plural(withoutOrganization, "statement", "")+" is unknown, so missing receipts are not fetched",
			"set TALLYHOOK_UBER_SFTP_ORGANIZATION_ID")
	}
	return filesCheck.OK(english.Plural(done, "file", "") + " taken")
}
