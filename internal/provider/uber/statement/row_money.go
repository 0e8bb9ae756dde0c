package statement

import (
	"strings"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// readMoney takes each figure only from a column that is in the currency it is stored with.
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
	// The amount is in the order's own currency if the row gives it so.
	source := localAmount
	if !r.columns.has(localAmount) || (amounts[accountAmount] != nil && (amounts[localAmount] == nil || r.currencyOf(localAmount) == "")) {
		source = accountAmount
	}
	line.Currency, line.InAccountCurrency = r.currencyOf(source), source == accountAmount
	switch {
	case amounts[source] == nil:
		return r.fault(source, "")
	case source == localAmount && !r.columns.has(localCurrency):
		return r.fault(accountAmount, "")
	case source == localAmount && !isCurrencyCode(line.Currency):
		return r.fault(localCurrency, "is not a currency code such as USD")
	case amounts[accountAmount] != nil && !isCurrencyCode(r.currencyOf(accountAmount)):
		return r.fault(accountCurrency, "is not a currency code such as USD")
	}
	in := func(currency string, meanings ...field) *events.Amount {
		for _, meaning := range meanings {
			if amounts[meaning] != nil && r.currencyOf(meaning) == currency {
				return amounts[meaning]
			}
		}
		return nil
	}
	line.Amount = *amounts[source]
	line.Tax, line.Tip = in(line.Currency, localTax, accountTax), in(line.Currency, localTip, accountTip)
	line.EmployeePaid = in(line.Currency, employeePaid)
	if total := in(line.Currency, totalFare); total != nil && !r.columns.has(employeePaid) && line.TransactionType == typeFare && *total >= line.Amount && line.Amount >= 0 {
		line.EmployeePaid = new(*total - line.Amount)
	}
	if currency := r.currencyOf(accountAmount); isCurrencyCode(currency) {
		if line.AccountAmount = in(currency, accountAmount, localAmount); line.AccountAmount != nil {
			line.AccountCurrency, line.AccountTax = currency, in(currency, accountTax, localTax)
		}
	}
	return nil
}

// currencyOf is empty for a local column of a row that has no currency code.
func (r *row) currencyOf(meaning field) string {
	switch {
	case !meaning.inAccountCurrency():
		return strings.ToUpper(r.cell(localCurrency))
	case r.columns.has(accountCurrency):
		return strings.ToUpper(r.cell(accountCurrency))
	default:
		return r.columns.namedCurrency
	}
}

func isCurrencyCode(text string) bool {
	return len(text) == 3 && strings.Trim(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") == ""
}
