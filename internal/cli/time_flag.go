package cli

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
)

const timeHelp = `A time is RFC 3339 (2026-10-01T09:30:00+02:00), a date or a date and time in UTC
(2026-10-01, "2026-10-01 09:30"), or how long ago (90m, 12h, 7d). A date means the
start of that day, so October is --since 2026-10-01 --until 2026-11-01.`

// timeFlag is a flag that takes a time as people write it.
type timeFlag struct{ time.Time }

func addTimeRangeFlags(command *cobra.Command) (since, until *timeFlag) {
	since, until = &timeFlag{}, &timeFlag{}
	command.Flags().Var(since, "since", "only events that arrived at this `time` or later")
	command.Flags().Var(until, "until", "only events that arrived before this `time`")
	return since, until
}

func (*timeFlag) Type() string { return "time" }

func (f *timeFlag) String() string {
	if f.IsZero() {
		return ""
	}
	return f.Format(time.RFC3339Nano)
}

func (f *timeFlag) Set(text string) (err error) {
	f.Time, err = parseTime(text, time.Now())
	if err == nil && (f.Year() < 1970 || f.Year() > 2200) {
		return errors.New("it is not between the years 1970 and 2200")
	}
	return err
}

var timeAgo = regexp.MustCompile(`^-?(?:(\d{1,5})([dw]))?((?:[\d.]+(?:h|m|s|ms))*)(?:ago)?$`)

func parseTime(text string, now time.Time) (time.Time, error) {
	text = strings.TrimSpace(text)
	stamp := strings.Replace(strings.ToUpper(text), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if parsed, err := time.Parse(layout, stamp); err == nil {
			return parsed.UTC(), nil
		}
	}
	errUnknown := errors.New("it is not a time such as 2026-10-01T09:30:00Z, a date such as 2026-10-01, or a duration such as 90m, 12h or 7d")
	parts := timeAgo.FindStringSubmatch(strings.ReplaceAll(text, " ", ""))
	if parts == nil || parts[1]+parts[3] == "" {
		return time.Time{}, errUnknown
	}
	days, _ := strconv.Atoi(parts[1]) // It is digits, or empty for none.
	if parts[2] == "w" {
		days *= 7
	}
	rest, err := time.ParseDuration("0s" + parts[3])
	if err != nil {
		return time.Time{}, errUnknown
	}
	return now.UTC().AddDate(0, 0, -days).Add(-rest), nil
}
