package statement

import (
	"cmp"
	"context"
	"fmt"

	"github.com/tallyhook/tallyhook/internal/money"
)

// DecimalMark says how to read 1.234.
type DecimalMark string

// The marks. The zero value leaves it to the file.
const (
	Point DecimalMark = "point"
	Comma DecimalMark = "comma"
)

// spelling is how a whole file writes dates and amounts. It is stored with each row.
type spelling struct {
	DateOrder DateOrder `json:"date_order,omitempty"`
	// DecimalMark is empty if no value depends on it.
	DecimalMark DecimalMark `json:"decimal_mark,omitempty"`
	// From1904 says that day numbers count from 1904.
	From1904 bool `json:"from_1904,omitempty"`
}

type surveyor struct {
	dates dateSurvey
	// exactDays is set for a workbook, whose day numbers no display format has rounded.
	exactDays bool
	// timeless is the fault of the first line, for as long as none has a time of day.
	timeless *Error

	mark DecimalMark
	// markLine is the line that showed the mark, or 0 if the flag gave it.
	markLine int
	// usualMark goes with the file's delimiter. It is dropped if a currency speaks against it.
	usualMark DecimalMark
	// ambiguous is the fault of the first amount that needs the mark. Only then is mixedMarks a fault too.
	ambiguous, mixedMarks *Error

	lines int
}

// survey settles the spelling from all of a file's values, and counts its lines.
func survey(ctx context.Context, table *table, options Options) (spelling, int, error) {
	s := surveyor{
		dates: newDateSurvey(options.DateOrder), exactDays: table.workbook != nil,
		mark: options.DecimalMark, usualMark: map[rune]DecimalMark{',': Point, ';': Comma}[table.delimiter],
	}
	err := table.each(ctx, func(row *row) error {
		if s.lines++; s.lines > MaxLines {
			return &Error{Problem: fmt.Sprintf("the file is over the limit of %d million transactions; download shorter periods", MaxLines/1_000_000)}
		}
		return cmp.Or(s.observeDate(row), s.observeAmounts(row))
	})
	found := spelling{DecimalMark: cmp.Or(s.mark, s.usualMark), From1904: table.workbook != nil && table.workbook.from1904}
	switch {
	case err != nil:
	case s.timeless != nil:
		err = s.timeless
	case s.mixedMarks != nil && s.ambiguous != nil:
		err = s.mixedMarks
	case found.DecimalMark == "" && s.ambiguous != nil:
		err = s.ambiguous
	default:
		found.DateOrder, err = s.dates.settle()
	}
	return found, s.lines, err
}

func (s *surveyor) observeDate(row *row) error {
	moment, err := splitTimestamp(row.cell(bookedAt))
	if err != nil {
		return row.fault(bookedAt, err.Error())
	}
	if moment.hasClock || (s.exactDays && moment.sinceMidnight != 0) {
		s.timeless = nil
	} else if s.lines == 1 {
		s.timeless = row.fault(bookedAt, "has no time of day to the minute, nor has any other line. "+
			"Without it a transaction cannot be recognized in other files; use the file as Uber gave it")
	}
	return s.dates.observe(moment, row)
}

func (s *surveyor) observeAmounts(row *row) error {
	for _, meaning := range moneyFields {
		text := row.cell(meaning)
		if text == "" {
			continue
		}
		number, err := splitNumber(text, row.currencyOf(meaning))
		if err != nil {
			return row.fault(meaning, err.Error())
		}
		switch mark, certain := number.mark(); {
		case mark == "":
		case certain:
			s.observeCertain(row, meaning, mark)
		default:
			s.observeAmbiguous(row, meaning, mark)
		}
	}
	return nil
}

func (s *surveyor) observeCertain(row *row, meaning field, mark DecimalMark) {
	switch {
	case s.mark == "":
		s.mark, s.markLine = mark, row.line
	case s.mark == mark || s.mixedMarks != nil:
	case s.markLine == 0:
		s.mixedMarks = row.fault(meaning, fmt.Sprintf("does not fit --decimal-mark %s", s.mark))
	default:
		s.mixedMarks = row.fault(meaning, fmt.Sprintf("fits only --decimal-mark %s, and line %d only %s; write them all one way", mark, s.markLine, s.mark))
	}
}

// observeAmbiguous is for an amount with three digits after its one mark.
func (s *surveyor) observeAmbiguous(row *row, meaning field, written DecimalMark) {
	if decimals, _ := money.Decimals(row.currencyOf(meaning)); (decimals == 3) != (written == s.usualMark) {
		s.usualMark = ""
	}
	if s.ambiguous == nil {
		s.ambiguous = row.fault(meaning, "is ambiguous, and no other amount shows whether that mark is for decimals or thousands; "+
			"give --decimal-mark point or --decimal-mark comma")
	}
}
