package statement

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const maxUnknownTypes = 5

// oddities are lines that count as spend, though the user may not expect it.
type oddities struct {
	unknownTypes   map[string]bool
	faresWithoutID int
}

func (o *oddities) observe(line *events.StatementLine) {
	if line.TransactionType == typeFare && line.OrderID == "" {
		o.faresWithoutID++
	}
	if !slices.Contains(knownTypes, line.TransactionType) && len(o.unknownTypes) < maxUnknownTypes {
		if o.unknownTypes == nil {
			o.unknownTypes = map[string]bool{}
		}
		o.unknownTypes[payload.Quote(line.TransactionType)] = true
	}
}

func (o *oddities) notes() (notes []string) {
	if len(o.unknownTypes) > 0 {
		notes = append(notes, "These transaction types are unknown, and count as spend: "+strings.Join(slices.Sorted(maps.Keys(o.unknownTypes)), ", ")+".")
	}
	if o.faresWithoutID > 0 {
		notes = append(notes, fmt.Sprintf("Fares without an order id count as spend, but cannot be reconciled. The file has %d.", o.faresWithoutID))
	}
	return notes
}

// notes say what was assumed in reading the file.
func (t *table) notes(chosen Choices) (notes []string) {
	if t.legacyEncoding {
		notes = append(notes, "The file is not UTF-8, and was read as Windows-1252. If names look wrong, save it as UTF-8 and import it again.")
	}
	if t.remarkLine > 0 {
		notes = append(notes, fmt.Sprintf("Text without a transaction, first on line %d, was taken for a footnote.", t.remarkLine))
	}
	remembered := maps.Clone(t.columns.chosen)
	if maps.DeleteFunc(remembered, func(meaning, _ string) bool { return chosen[meaning] != "" }); len(remembered) > 0 {
		notes = append(notes, "As chosen for an earlier file: "+remembered.String()+".")
	}
	return notes
}
