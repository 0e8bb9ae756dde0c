package simulator

import (
	"cmp"
	"strings"

	"github.com/shopspring/decimal"
)

// dollarRates are made up. They stand in for the rates at which Uber converts.
var dollarRates = map[string]float64{"USD": 1, "EUR": 0.92, "GBP": 0.79, "JPY": 150, "KWD": 0.31, "BRL": 5.4}

// BilledIn converts an amount of the line into the account's currency.
func (l StatementLine) BilledIn(currency string, amount decimal.Decimal) decimal.Decimal {
	return amount.Mul(decimal.NewFromFloat(dollarRates[currency] / dollarRates[l.Order.Currency])).Round(decimalsOf(currency))
}

// BilledCSV is CSV with the amounts in the account's currency too, and with groups and invoices.
func (s Statement) BilledCSV(currency string) []byte {
	headers := []string{"Group", "Invoice Number", "Taxes in " + currency, "Transaction Amount in " + currency + " (incl. Taxes)"}
	return s.csv(headers, func(l StatementLine) []string {
		charge := l.Transaction
		group, _, _ := strings.Cut(charge.ExpenseCode, "-")
		money := func(amount decimal.Decimal) string {
			return l.BilledIn(currency, amount).StringFixed(decimalsOf(currency))
		}
		return []string{cmp.Or(group, "--"), cmp.Or(l.Order.InvoiceNumber, "--"), money(charge.Tax), money(charge.Amount.Sub(charge.EmployeePaid))}
	})
}
