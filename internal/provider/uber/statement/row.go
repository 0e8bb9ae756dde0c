package statement

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const maxIDBytes = 128

// row is one line of a file.
type row struct {
	columns *columns
	line    int
	// raw has the cells as the file does, in UTF-8. cells has them without padding.
	raw, cells []string
}

// fill reports whether a cell was not UTF-8.
func (r *row) fill(raw []string) (converted bool) {
	r.raw, r.cells = raw, r.cells[:0]
	for i, cell := range raw {
		raw[i] = asUTF8(cell)
		converted = converted || raw[i] != cell
		r.cells = append(r.cells, tidy(raw[i]))
	}
	return converted
}

func isFilled(cell string) bool { return cell != "" }

func (r *row) at(place int) string {
	if place >= len(r.cells) {
		return ""
	}
	return r.cells[place]
}

// placeOf prefers, of a field's columns, one that has a value.
func (r *row) placeOf(meaning field) int {
	places := r.columns.places[meaning]
	return places[max(0, slices.IndexFunc(places, func(place int) bool { return r.at(place) != "" }))]
}

func (r *row) cell(meaning field) string {
	if !r.columns.has(meaning) {
		return ""
	}
	return r.at(r.placeOf(meaning))
}

// fault words a problem that reads on from the cell's value.
func (r *row) fault(meaning field, problem string) *Error {
	if text := r.cell(meaning); text != "" {
		problem = payload.Quote(text) + " " + problem
	} else {
		problem = "the cell is empty"
	}
	return &Error{Line: r.line, Column: r.columns.names[r.placeOf(meaning)], Problem: problem}
}

var totalLabel = regexp.MustCompile(`(?i)^(grand |sub)?(totals?|sum):?$`)

// isTotal recognizes the sum that someone has put under the transactions.
func (r *row) isTotal() bool {
	for _, meaning := range []field{bookedAt, transactionType, orderID} {
		if text := r.cell(meaning); text != "" && !totalLabel.MatchString(text) {
			return false
		}
	}
	return slices.ContainsFunc(r.cells, totalLabel.MatchString)
}

var twoWords = regexp.MustCompile(`\pL{2}[,.:]? +\pL{2}|\p{Lo}{4}`)

// isRemark recognizes a footnote: text beside no id, time, type or amount, or one cell of prose alone.
func (r *row) isRemark() bool {
	essential := []field{orderID, bookedAt, transactionType, localAmount, accountAmount}
	if !slices.ContainsFunc(essential, func(meaning field) bool { return r.cell(meaning) != "" }) {
		return true
	}
	first := slices.IndexFunc(r.cells, isFilled)
	return !slices.ContainsFunc(r.cells[first+1:], isFilled) && twoWords.MatchString(r.cells[first])
}

func (r *row) lacksColumns() bool {
	return len(r.cells) < len(r.columns.names) && r.columns.names[len(r.cells)] != ""
}

func (r *row) checkShape(cutShort bool) error {
	names := r.columns.names
	switch {
	case len(r.cells) > len(names) && strings.Join(r.cells[len(names):], "") != "":
		return &Error{Line: r.line, Problem: fmt.Sprintf("the row has %d cells and the header %d; a cell that holds the delimiter must be quoted", len(r.cells), len(names))}
	case cutShort:
		return &Error{Line: r.line, Column: names[len(r.cells)], Problem: "the row ends before this column; the file may have been cut short"}
	case len(r.cells) < r.columns.essentialWidth():
		return &Error{Line: r.line, Column: names[len(r.cells)], Problem: "the row ends before this column. If files were joined into one, give them one by one"}
	case strings.EqualFold(r.cell(transactionType), names[r.placeOf(transactionType)]):
		return &Error{Line: r.line, Problem: "the header is repeated. Give joined files one by one: within one file, what they share would count twice"}
	}
	for meaning, places := range r.columns.places {
		for _, place := range places[min(1, len(places)):] {
			if text := r.at(place); text != "" && text != r.cell(field(meaning)) {
				return r.fault(field(meaning), fmt.Sprintf("differs from %s in column %d, %s, which means the same; remove one of the columns",
					payload.Quote(text), place+1, payload.Quote(names[place])))
			}
		}
	}
	return nil
}

// plainDashes undoes a spreadsheet's autocorrection, which would turn the fee "Other - a1" into an order.
var plainDashes = strings.NewReplacer("\u2010", "-", "\u2011", "-", "\u2012", "-", "\u2013", "-", "\u2014", "-", "\u2212", "-")

func (r *row) read(spelling spelling) (*events.StatementLine, error) {
	line := &events.StatementLine{
		OrderID:         payload.FoldUUID(plainDashes.Replace(r.cell(orderID))),
		TransactionType: keyword(r.cell(transactionType)),
		ExpenseCode:     r.cell(expenseCode), ExpenseMemo: r.cell(expenseMemo),
		FirstName: r.cell(firstName), LastName: r.cell(lastName), Email: r.cell(email), EmployeeID: r.cell(employeeID),
		GroupName: r.cell(groupName), ProgramName: r.cell(programName), Service: r.cell(service),
		City: r.cell(city), Country: r.cell(country), PaymentMethod: r.cell(paymentMethod), InvoiceNumber: r.cell(invoiceNumber),
		NetworkTransactionID: r.cell(networkTransactionID), VoucherCampaignID: r.cell(voucherCampaignID),
	}
	if len(line.OrderID) > maxIDBytes || strings.ContainsFunc(line.OrderID, unicode.IsControl) {
		return nil, r.fault(orderID, "is not an order id")
	}
	if line.TransactionType == "" || len(line.TransactionType) > maxIDBytes {
		return nil, r.fault(transactionType, "is not a transaction type")
	}
	line.SeparateReference()
	moment, err := splitTimestamp(r.cell(bookedAt))
	if err == nil {
		line.BookedAt, err = moment.instant(spelling)
	}
	if err != nil {
		return nil, r.fault(bookedAt, err.Error())
	}
	return line, r.readMoney(line, spelling.DecimalMark)
}
