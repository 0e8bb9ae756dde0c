package statement

import (
	"cmp"
	"context"
	"fmt"

	"github.com/tallyhook/tallyhook/internal/money"
)

// DateOrder says how to read 01/02/2026.
type DateOrder string

// DecimalMark says how to read 1.234.
type DecimalMark string

// The orders and marks. The zero value of each leaves it to the file.
const (
	DayFirst   DateOrder   = "dmy"
	MonthFirst DateOrder   = "mdy"
	Point      DecimalMark = "point"
	Comma      DecimalMark = "comma"
)

// Validate refuses an order or mark that does not exist.
func (o Options) Validate() error {
	if o.DateOrder != "" && o.DateOrder != DayFirst && o.DateOrder != MonthFirst {
		return fmt.Errorf("--date-order %q is not dmy or mdy", o.DateOrder)
	}
	if o.DecimalMark != "" && o.DecimalMark != Point && o.DecimalMark != Comma {
		return fmt.Errorf("--decimal-mark %q is not point or comma", o.DecimalMark)
	}
	return nil
}

// spelling is how a whole file writes dates and amounts. A field is empty if no value depends on it.
type spelling struct {
	dateOrder   DateOrder
	decimalMark DecimalMark
}

// question is one thing that a flag or a file's values must settle.
type question[Answer ~string] struct {
	flag   string
	answer Answer
	// settledAt is the line that gave the answer, or 0 if the flag did.
	settledAt int
	// open is the fault of the first value that needs the answer.
	open *Error
}

func (q *question[Answer]) settle(answer Answer, row *row, meaning field) error {
	switch {
	case q.answer == "":
		q.answer, q.settledAt = answer, row.line
	case q.answer != answer && q.settledAt == 0:
		return row.fault(meaning, fmt.Sprintf("does not fit %s %s", q.flag, q.answer))
	case q.answer != answer:
		return row.fault(meaning, fmt.Sprintf("fits only %s %s, and line %d only %s; write them all one way", q.flag, answer, q.settledAt, q.answer))
	}
	return nil
}

type surveyor struct {
	order question[DateOrder]
	mark  question[DecimalMark]
	// usualMark goes with the file's delimiter. It is dropped if a currency speaks against it.
	usualMark DecimalMark
	// mixedMarks is a fault only if some amount depends on the file's mark.
	mixedMarks error
	// timeless is the fault of the first line, for as long as none has a time of day.
	timeless *Error
	lines    int
}

// survey settles the spelling from all of a file's values, and counts its lines.
func survey(ctx context.Context, table *table, options Options) (spelling, int, error) {
	s := surveyor{
		order:     question[DateOrder]{flag: "--date-order", answer: options.DateOrder},
		mark:      question[DecimalMark]{flag: "--decimal-mark", answer: options.DecimalMark},
		usualMark: map[rune]DecimalMark{',': Point, ';': Comma}[table.delimiter],
	}
	err := table.each(ctx, func(row *row) error {
		if s.lines++; s.lines > MaxLines {
			return &Error{Problem: fmt.Sprintf("the file is over the limit of %d million transactions; download shorter periods", MaxLines/1_000_000)}
		}
		return cmp.Or(s.observeDate(row), s.observeAmounts(row))
	})
	found := spelling{dateOrder: s.order.answer, decimalMark: cmp.Or(s.mark.answer, s.usualMark)}
	switch {
	case err != nil:
	case s.timeless != nil:
		err = s.timeless
	case found.dateOrder == "" && s.order.open != nil:
		err = s.order.open
	case s.mixedMarks != nil && s.mark.open != nil:
		err = s.mixedMarks
	case found.decimalMark == "" && s.mark.open != nil:
		err = s.mark.open
	}
	return found, s.lines, err
}

func (s *surveyor) observeDate(row *row) error {
	moment, err := splitTimestamp(row.cell(bookedAt))
	if err != nil {
		return row.fault(bookedAt, err.Error())
	}
	if moment.hasClock {
		s.timeless = nil
	} else if s.lines == 1 {
		s.timeless = row.fault(bookedAt, "has no time of day to the minute, nor has any other line. "+
			"Without it a transaction cannot be recognized in other files; use the file as Uber gave it")
	}
	order, open := moment.order()
	if open && s.order.open == nil {
		s.order.open = row.fault(bookedAt, "is ambiguous, and no other line shows whether the day or the month comes first; "+
			"give --date-order dmy or --date-order mdy")
	}
	if order == "" {
		return nil
	}
	return s.order.settle(order, row, bookedAt)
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
			if s.mixedMarks == nil {
				s.mixedMarks = s.mark.settle(mark, row, meaning)
			}
		default:
			s.observeAmbiguous(row, meaning, mark)
		}
	}
	return nil
}

// observeAmbiguous is for an amount with three digits after its one mark.
func (s *surveyor) observeAmbiguous(row *row, meaning field, written DecimalMark) {
	if decimals, _ := money.Decimals(row.currencyOf(meaning)); (decimals == 3) != (written == s.usualMark) {
		s.usualMark = ""
	}
	if s.mark.open == nil {
		s.mark.open = row.fault(meaning, "is ambiguous, and no other amount shows whether that mark is for decimals or thousands; "+
			"give --decimal-mark point or --decimal-mark comma")
	}
}
