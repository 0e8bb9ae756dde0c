package statement

import (
	"encoding/json"
	"regexp"
	"slices"

	"github.com/tallyhook/tallyhook/internal/personal"
	"github.com/tallyhook/tallyhook/pkg/events"
)

var personalFields = []field{expenseMemo, firstName, lastName, email, employeeID}

// A column that we do not read can hold anything, such as a street or a guest's name. Its cell
// stays only if the column is named like a time, a distance or an amount, and the cell looks like one.
var (
	figureName = regexp.MustCompile(`date|time|data|hora|distanc|dura|fare|amount|tax|tip|fee|valor|impost`)
	figureCell = regexp.MustCompile(`^\PL*\pN\PL*(\pL{1,3}\PL*){0,2}$`)
)

// Erase implements provider.Eraser.
func (Source) Erase(raw events.Payload, people *personal.People) events.Payload {
	var event Event
	if json.Unmarshal(raw.Body, &event) != nil {
		return raw
	}
	if (event.Row != nil && event.Row.erase(people)) || (event.Line != nil && eraseLine(event.Line, people)) {
		raw.Body, _ = json.Marshal(event) // It has just been decoded.
	}
	return raw
}

func (r *Row) erase(people *personal.People) (changed bool) {
	reader, err := readerOf(r.Layout)
	if err != nil {
		return false
	}
	columns := reader.columns
	current := row{columns: columns}
	current.fill(r.Cells)
	person := personal.Person{
		Address: current.cell(email), OrganizationID: r.OrganizationID, EmployeeID: current.cell(employeeID),
		FirstName: current.cell(firstName), LastName: current.cell(lastName),
	}
	if !people.Has(personal.Order, current.cell(orderID)) && !people.Includes(person) {
		return false
	}
	for place, cell := range current.cells {
		isPersonal := slices.ContainsFunc(personalFields, func(meaning field) bool { return slices.Contains(columns.places[meaning], place) })
		isFigure := place < len(columns.names) && figureName.MatchString(bareName(columns.names[place])) && figureCell.MatchString(cell)
		if personal.IsValue(cell) && (isPersonal || (!columns.isRead(place) && !isFigure)) {
			r.Cells[place], changed = personal.Erased, true
		}
	}
	return changed
}

// eraseLine is for a line as format 1 stored it.
func eraseLine(line *events.StatementLine, people *personal.People) (changed bool) {
	person := personal.Person{
		Address: line.Email, OrganizationID: line.OrganizationID, EmployeeID: line.EmployeeID, FirstName: line.FirstName, LastName: line.LastName,
	}
	if !people.Has(personal.Order, line.OrderID) && !people.Includes(person) {
		return false
	}
	for _, text := range []*string{&line.ExpenseMemo, &line.FirstName, &line.LastName, &line.Email, &line.EmployeeID} {
		if personal.IsValue(*text) {
			*text, changed = personal.Erased, true
		}
	}
	return changed
}
