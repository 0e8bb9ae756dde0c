package voucher

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// maxFaults keeps the report short when the file is not a program at all.
const maxFaults = 100

// Fault is one broken rule.
type Fault struct {
	// Field is a path such as pickup_locations[2].radius, in which items count from 1.
	Field string
	// Line is 0 for a field that is missing from the file.
	Line int
	// Problem completes a sentence that begins with the field's name.
	Problem string
}

// Faults are all the rules that a program breaks.
type Faults []Fault

func (f Faults) Error() string {
	var text strings.Builder
	switch len(f) {
	case 1:
		text.WriteString("the program has 1 fault:")
	case maxFaults:
		fmt.Fprintf(&text, "the program has %d faults or more:", maxFaults)
	default:
		fmt.Fprintf(&text, "the program has %d faults:", len(f))
	}
	for _, fault := range f {
		text.WriteString("\n  " + fault.Field)
		if fault.Line > 0 {
			fmt.Fprintf(&text, " (line %d)", fault.Line)
		}
		text.WriteString(": " + fault.Problem)
	}
	return text.String()
}

func (f *Faults) add(fault Fault) {
	if len(*f) < maxFaults {
		*f = append(*f, fault)
	}
}

func (f Faults) inFileOrder() Faults {
	slices.SortStableFunc(f, func(a, b Fault) int { return cmp.Compare(cmp.Or(a.Line, math.MaxInt), cmp.Or(b.Line, math.MaxInt)) })
	return f
}
