package statement

import (
	"fmt"
	"slices"
	"strings"
)

// DateOrder says how to read 01/02/2026 and 26-09-15.
type DateOrder string

// The orders. The zero value leaves it to the file.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
	// YearFirst matters only where the year has two digits.
	YearFirst DateOrder = "ymd"
)

var dateOrders = []DateOrder{DayFirst, MonthFirst, YearFirst}

// dateSurvey narrows down the orders that fit every date of a file.
type dateSurvey struct {
	possible []DateOrder
	// narrowedAt is the last line that ruled an order out, or 0 if the flag gave the order.
	narrowedAt int
	// differing holds, for two orders, the first date that they read differently.
	differing map[[2]DateOrder]*Error
}

func newDateSurvey(given DateOrder) dateSurvey {
	if given != "" {
		return dateSurvey{possible: []DateOrder{given}}
	}
	return dateSurvey{possible: slices.Clone(dateOrders), differing: map[[2]DateOrder]*Error{}}
}

func (s *dateSurvey) observe(moment timestamp, row *row) error {
	if !moment.unordered {
		return nil
	}
	fitting := slices.DeleteFunc(slices.Clone(dateOrders), func(order DateOrder) bool { return !moment.fits(order) })
	remaining := slices.DeleteFunc(slices.Clone(s.possible), func(order DateOrder) bool { return !slices.Contains(fitting, order) })
	switch {
	case len(fitting) == 0:
		// Reading the row will say what is wrong with it.
		return nil
	case len(remaining) == 0 && s.narrowedAt == 0:
		return row.fault(bookedAt, "does not fit --date-order "+listOrders(s.possible, ""))
	case len(remaining) == 0:
		return row.fault(bookedAt, fmt.Sprintf("fits only --date-order %s, and line %d only %s; write them all one way",
			listOrders(fitting, ""), s.narrowedAt, listOrders(s.possible, "")))
	case len(remaining) < len(s.possible):
		s.possible, s.narrowedAt = remaining, row.line
	}
	for i, first := range remaining {
		for _, second := range remaining[i+1:] {
			if pair := [2]DateOrder{first, second}; s.differing[pair] == nil && moment.inOrder(first) != moment.inOrder(second) {
				s.differing[pair] = row.fault(bookedAt, "is ambiguous, and no other line shows the order of day, month and year; give ")
			}
		}
	}
	return nil
}

// settle returns an order that fits, unless another that fits would give other dates.
func (s *dateSurvey) settle() (DateOrder, error) {
	for i, first := range s.possible {
		for _, second := range s.possible[i+1:] {
			if open := s.differing[[2]DateOrder{first, second}]; open != nil {
				open.Problem += listOrders(s.possible, "--date-order ")
				return "", open
			}
		}
	}
	return s.possible[0], nil
}

func listOrders(orders []DateOrder, prefix string) string {
	words := make([]string, len(orders))
	for i, order := range orders {
		words[i] = prefix + string(order)
	}
	return strings.Join(words, " or ")
}
