package statement

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// Uber for Business began in 2014.
const firstYear, lastYear = 2014, 2099

// serialDecimals are the fewest that give a day number's time to the second.
const serialDecimals = 5

// daysTo1904 lie between the two days from which a workbook may count.
const daysTo1904 = 1462

var (
	errNotATime    = errors.New("is not a date and time such as 2026-09-12 13:53:40")
	errImplausible = errors.New("is not in a year from 2014 to 2099")

	// clockPattern has the groups hour, minute, second, am or pm, and the sign, hours and minutes of an offset.
	clockPattern = regexp.MustCompile(`(?:t|,? |, at | at )(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)? ?(?:z|utc|gmt)? ?(?:([+-])(\d\d):?(\d\d)?)?(?: utc)?$`)
	// serialPattern is a spreadsheet's count of days, in a cell that has lost its date format.
	serialPattern = regexp.MustCompile(`^\d{5}([.,]\d{1,20})?$`)
	serialEpoch   = time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
)

// timestamp is a time whose day, month and year may still be in another order.
type timestamp struct {
	year, month, day int
	// unordered says that month, day and year are merely the first, second and third number.
	unordered bool
	// isSerial says that the date was a day number.
	isSerial bool
	// hasClock is false for a date alone, and for a day number that may have been rounded.
	hasClock bool
	// sinceMidnight has the offset from UTC taken off.
	sinceMidnight time.Duration
}

func splitTimestamp(text string) (timestamp, error) {
	if moment, err := time.Parse(time.DateTime, text); err == nil {
		return timestampOf(moment), nil
	}
	if serialPattern.MatchString(text) {
		days := decimal.RequireFromString(strings.Replace(text, ",", ".", 1))
		moment := timestampOf(serialEpoch.Add(time.Duration(days.Mul(decimal.NewFromInt(24*60*60)).Round(0).IntPart()) * time.Second))
		moment.isSerial, moment.hasClock = true, !days.IsInteger() && -days.Exponent() >= serialDecimals
		return moment, nil
	}
	text = strings.ToLower(strings.Join(strings.Fields(strings.TrimPrefix(text, "'")), " "))
	var moment timestamp
	if clock := clockPattern.FindStringSubmatch(text); clock != nil {
		if !moment.readClock(clock[1:]) {
			return moment, errNotATime
		}
		text = strings.TrimSuffix(text, clock[0])
	}
	if !moment.readDate(text) {
		return moment, errNotATime
	}
	return moment, nil
}

func timestampOf(moment time.Time) timestamp {
	year, month, day := moment.Date()
	return timestamp{
		year: year, month: int(month), day: day, hasClock: true,
		sinceMidnight: moment.Sub(moment.Truncate(24 * time.Hour)).Truncate(time.Second),
	}
}

func (t *timestamp) readClock(groups []string) bool {
	number := func(group int) int {
		value, _ := strconv.Atoi(groups[group]) // A group is digits, or absent and so 0.
		return value
	}
	hour, half := number(0), groups[3]
	if hour > 23 || number(1) > 59 || number(2) > 59 || number(5) > 14 || number(6) > 59 || (half != "" && hour > 12) {
		return false
	}
	if half != "" {
		if hour %= 12; half == "p" {
			hour += 12
		}
	}
	offset := number(5)*60 + number(6)
	if groups[4] == "-" {
		offset = -offset
	}
	t.hasClock, t.sinceMidnight = true, time.Duration((hour*60+number(1)-offset)*60+number(2))*time.Second
	return true
}

func (t *timestamp) readDate(text string) bool {
	var numbers []int
	yearFirst := false
	for word := range strings.FieldsFuncSeq(text, func(char rune) bool { return strings.ContainsRune("/-., ", char) }) {
		if number, err := strconv.Atoi(word); err == nil && len(word) <= 4 && unicode.IsDigit(rune(word[0])) {
			yearFirst = yearFirst || (len(numbers) == 0 && len(word) == 4)
			numbers = append(numbers, number)
		} else if month := monthNamed(word); month != 0 && t.month == 0 {
			t.month = month
		} else if !isWeekday(word) {
			return false
		}
	}
	switch named := t.month != 0; {
	case named && len(numbers) == 2 && yearFirst:
		t.year, t.day = numbers[0], numbers[1]
	case named && len(numbers) == 2:
		t.day, t.year = numbers[0], numbers[1]
	case named || len(numbers) != 3:
		return false
	case yearFirst:
		t.year, t.month, t.day = numbers[0], numbers[1], numbers[2]
	default:
		t.month, t.day, t.year, t.unordered = numbers[0], numbers[1], numbers[2], true
	}
	if t.year < 100 && !t.unordered {
		t.year += 2000
	}
	return true
}

func monthNamed(word string) int {
	for month := time.January; month <= time.December; month++ {
		if abbreviates(word, month.String()) {
			return int(month)
		}
	}
	return 0
}

func isWeekday(word string) bool {
	for day := time.Sunday; day <= time.Saturday; day++ {
		if abbreviates(word, day.String()) {
			return true
		}
	}
	return false
}

func abbreviates(word, name string) bool {
	return len(word) >= 3 && len(word) <= len(name) && strings.EqualFold(word, name[:len(word)])
}

// inOrder puts the numbers of an unordered date in their places.
func (t timestamp) inOrder(order DateOrder) timestamp {
	if !t.unordered {
		return t
	}
	switch order {
	case DayFirst:
		t.month, t.day = t.day, t.month
	case YearFirst:
		t.year, t.month, t.day = t.month, t.day, t.year
	case MonthFirst:
	}
	if t.unordered = false; t.year < 100 {
		t.year += 2000
	}
	return t
}

func (t timestamp) fits(order DateOrder) bool {
	_, err := t.instant(spelling{DateOrder: order})
	return err == nil
}

func (t timestamp) instant(spelling spelling) (events.Instant, error) {
	t = t.inOrder(spelling.DateOrder)
	midnight := time.Date(t.year, time.Month(t.month), t.day, 0, 0, 0, 0, time.UTC)
	if midnight.Day() != t.day || int(midnight.Month()) != t.month {
		return 0, errNotATime
	}
	if t.isSerial && spelling.From1904 {
		midnight = midnight.AddDate(0, 0, daysTo1904)
	}
	if midnight.Year() < firstYear || midnight.Year() > lastYear {
		return 0, errImplausible
	}
	return events.At(midnight.Add(t.sinceMidnight)), nil
}
