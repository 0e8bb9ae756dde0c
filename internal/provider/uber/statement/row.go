package statement

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/google/uuid"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const maxIDBytes = 128

// row is the clean cells of one line of a file.
type row struct {
	columns *columns
	line    int
	cells   []string
}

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

func (r *row) checkShape(endsFile bool) error {
	names := r.columns.names
	switch {
	case len(r.cells) > len(names) && strings.Join(r.cells[len(names):], "") != "":
		return &Error{Line: r.line, Problem: fmt.Sprintf("the row has %d cells and the header %d; a cell that holds the delimiter must be quoted", len(r.cells), len(names))}
	case endsFile && len(r.cells) < len(names) && names[len(r.cells)] != "":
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

func (r *row) read(spelling spelling) (*events.StatementLine, error) {
	line := &events.StatementLine{
		OrderID:         r.cell(orderID),
		TransactionType: keyword(r.cell(transactionType)),
		ExpenseCode:     r.cell(expenseCode), ExpenseMemo: r.cell(expenseMemo),
		FirstName: r.cell(firstName), LastName: r.cell(lastName), Email: r.cell(email), EmployeeID: r.cell(employeeID),
		GroupName: r.cell(groupName), ProgramName: r.cell(programName), Service: r.cell(service),
		City: r.cell(city), Country: r.cell(country), PaymentMethod: r.cell(paymentMethod), InvoiceNumber: r.cell(invoiceNumber),
	}
	if len(line.OrderID) > maxIDBytes || strings.ContainsFunc(line.OrderID, unicode.IsControl) {
		return nil, r.fault(orderID, "is not an order id")
	}
	if uuid.Validate(line.OrderID) == nil {
		line.OrderID = strings.ToLower(line.OrderID)
	}
	if line.TransactionType == "" || len(line.TransactionType) > maxIDBytes {
		return nil, r.fault(transactionType, "is not a transaction type")
	}
	moment, err := splitTimestamp(r.cell(bookedAt))
	if err == nil {
		line.BookedAt, err = moment.instant(spelling.dateOrder)
	}
	if err != nil {
		return nil, r.fault(bookedAt, err.Error())
	}
	return line, r.readMoney(line, spelling.decimalMark)
}

// currency is that of the row's amount: the order's own if the row gives it.
func (r *row) currency() (code string, isAccounts bool) {
	local := strings.ToUpper(r.cell(localCurrency))
	if (r.cell(localAmount) != "" && local != "") || r.cell(accountAmount) == "" {
		return local, false
	}
	return r.columns.accountCurrency, true
}

// readMoney takes tax and tip only from columns that are in the amount's currency.
func (r *row) readMoney(line *events.StatementLine, mark DecimalMark) error {
	var amounts [fieldCount]*events.Amount
	for _, meaning := range moneyFields {
		if text := r.cell(meaning); text != "" {
			amount, err := parseAmount(text, mark, r.currencyOf(meaning))
			if err != nil {
				return r.fault(meaning, err.Error())
			}
			amounts[meaning] = &amount
		}
	}
	line.Currency, line.InAccountCurrency = r.currency()
	source := localAmount
	if line.InAccountCurrency || !r.columns.has(localAmount) {
		source = accountAmount
	}
	switch {
	case amounts[source] == nil:
		return r.fault(source, "")
	case line.Currency == "" && !r.columns.has(localCurrency):
		return r.fault(accountAmount, "")
	case len(line.Currency) != 3 || strings.Trim(line.Currency, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "":
		return r.fault(localCurrency, "is not a currency code such as USD")
	}
	line.Amount = *amounts[source]
	inCurrency := func(meanings ...field) *events.Amount {
		for _, meaning := range meanings {
			if amounts[meaning] != nil && r.currencyOf(meaning) == line.Currency {
				return amounts[meaning]
			}
		}
		return nil
	}
	line.Tax, line.Tip = inCurrency(localTax, accountTax), inCurrency(localTip, accountTip)
	return nil
}

// currencyOf is empty for a local column of a row that has no currency code.
func (r *row) currencyOf(meaning field) string {
	if meaning == localAmount || meaning == localTax || meaning == localTip {
		return strings.ToUpper(r.cell(localCurrency))
	}
	return r.columns.accountCurrency
}
