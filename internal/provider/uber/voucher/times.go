package voucher

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Numbers between these are taken for seconds and for milliseconds since 1970: the years 2001 to 5138.
const (
	leastSeconds = 1e9
	leastMillis  = 1e11
	mostMillis   = 1e14
)

var (
	errNoTime = errors.New("is not a time; write a date (2027-03-31), a time (2027-03-31 18:00, or RFC 3339), " +
		"`today + 7 days`, or milliseconds since 1970")
	relativeDay = regexp.MustCompile(`^TODAY(?:\s*\+\s*(\d{1,4})\s*DAYS?)?$`)
	// Every IANA name begins with a capital, unlike the other files in a machine's zone folder.
	zoneName = regexp.MustCompile(`^[A-Z][\w+-]*(/[A-Z][\w+-]*)*$`)
)

func parseZone(text string) (*time.Location, error) {
	if zoneName.MatchString(text) && text != "Local" {
		if zone, err := time.LoadLocation(text); err == nil {
			return zone, nil
		}
	}
	return nil, errors.New("is not an IANA time zone such as America/New_York")
}

// calendar reads times in a program's time zone.
type calendar struct {
	zone *time.Location
	now  time.Time
}

// parseStart takes a date for the first moment of that day.
func (c calendar) parseStart(text string) (time.Time, error) {
	start, err := c.parse(text, c.startOfDay)
	if err == nil && start.Before(c.now.Add(-24*time.Hour)) {
		err = fmt.Errorf("is more than 24 hours ago (%s)", c.format(start))
	}
	return start, err
}

// parseEnd takes a date for the last moment of that day.
func (c calendar) parseEnd(text string) (time.Time, error) {
	end, err := c.parse(text, func(day time.Time) time.Time { return c.startOfDay(day.AddDate(0, 0, 1)).Add(-time.Millisecond) })
	if err == nil && !end.After(c.now) {
		err = fmt.Errorf("is in the past (%s)", c.format(end))
	}
	return end, err
}

func (c calendar) parse(text string, onDay func(day time.Time) time.Time) (moment time.Time, err error) {
	text = strings.ToUpper(text)
	if day, isDay := c.day(text); isDay {
		moment = onDay(day)
	} else if number, notNumber := parseNumber(text); notNumber == nil {
		moment, err = fromMillis(number)
	} else {
		moment, err = c.clockTime(text)
	}
	if err == nil && moment.After(c.now.AddDate(1, 0, 0)) {
		err = fmt.Errorf("is more than a year ahead (%s)", c.format(moment))
	}
	return moment.Truncate(time.Millisecond), err
}

// day returns a date as its midnight in UTC.
func (c calendar) day(text string) (time.Time, bool) {
	if match := relativeDay.FindStringSubmatch(text); match != nil {
		ahead, _ := strconv.Atoi(match[1]) // Plain "today" has no number.
		return dateOf(c.now.In(c.zone)).AddDate(0, 0, ahead), true
	}
	// A date such as 01/02/2027 is not accepted, because it could mean January or February.
	for _, layout := range []string{"2006-1-2", "2006/1/2", "2 Jan 2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006"} {
		if day, err := time.Parse(layout, text); err == nil {
			return day, true
		}
	}
	return time.Time{}, false
}

func dateOf(moment time.Time) time.Time {
	year, month, day := moment.Date()
	return time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
}

func (c calendar) startOfDay(day time.Time) time.Time {
	if moments := c.instantsAt(day); len(moments) > 0 {
		return moments[0]
	}
	// The clocks skip this midnight, so the day begins when they jump.
	_, jump := day.Add(-24 * time.Hour).In(c.zone).ZoneBounds()
	return jump
}

// instantsAt lists the instants at which the zone's clocks show a wall time, which is given in UTC.
// There is one, except around a daylight saving change, when there are none or two.
func (c calendar) instantsAt(clock time.Time) []time.Time {
	var moments []time.Time
	for _, shift := range []time.Duration{-24 * time.Hour, 24 * time.Hour} {
		_, offset := clock.Add(shift).In(c.zone).Zone()
		moment := clock.Add(-time.Duration(offset) * time.Second).In(c.zone)
		if _, actual := moment.Zone(); actual == offset && (moments == nil || !moments[0].Equal(moment)) {
			moments = append(moments, moment)
		}
	}
	return moments
}

func (c calendar) clockTime(text string) (time.Time, error) {
	text = strings.Replace(text, "T", " ", 1)
	for _, layout := range []string{"2006-1-2 15:04:05", "2006-1-2 15:04"} {
		for _, offset := range []string{"Z07:00", " Z07:00", "Z0700", " Z0700"} {
			if moment, err := time.Parse(layout+offset, text); err == nil {
				return moment, nil
			}
		}
		clock, err := time.Parse(layout, text)
		if err != nil {
			continue
		}
		switch moments := c.instantsAt(clock); len(moments) {
		case 0:
			return clock, fmt.Errorf("does not exist in %s, where the clocks skip it", c.zone)
		case 1:
			return moments[0], nil
		default:
			return clock, fmt.Errorf("comes twice in %s; write %s or %s", c.zone, c.format(moments[0]), c.format(moments[1]))
		}
	}
	return time.Time{}, errNoTime
}

func fromMillis(number Number) (time.Time, error) {
	// Only the order of magnitude is judged by the float.
	switch size := number.InexactFloat64(); {
	case size < leastSeconds:
		return time.Time{}, errNoTime
	case size < leastMillis:
		return time.Time{}, fmt.Errorf("is in seconds, but Uber takes milliseconds; write %d", number.Shift(3).IntPart())
	case size >= mostMillis:
		return time.Time{}, errors.New("is too large for milliseconds; is it in microseconds or nanoseconds?")
	case !number.IsInteger():
		return time.Time{}, errors.New("is not a whole number of milliseconds")
	}
	return time.UnixMilli(number.IntPart()), nil
}

func (c calendar) format(moment time.Time) string { return moment.In(c.zone).Format(time.RFC3339) }
