package simulator

import (
	"bytes"
	"encoding/csv"
	"slices"
	"time"

	"github.com/shopspring/decimal"
)

// The transaction types that belong to an account, and have no order.
const (
	ServiceFee     TransactionType = "Service & Technology Fee"
	AccountPayment TransactionType = "Payment"
)

// StatementLine is a transaction with its order. One of the account has an Order with only a Currency.
// If its Transaction has an ID, the file gives that as "Other - ID", as Uber's real files do.
type StatementLine struct {
	Order       Order
	Transaction Transaction
}

// Statement is the lines of an Uber for Business transaction file.
type Statement []StatementLine

// StatementOf lists every transaction of the orders, oldest first.
func StatementOf(orders ...Order) Statement {
	var statement Statement
	for _, order := range orders {
		for _, transaction := range order.Transactions {
			statement = append(statement, StatementLine{order, transaction})
		}
	}
	return statement.sorted()
}

// Statement lists all that an organization was charged in production, with a fee and a payment for each month.
func (s *Scenario) Statement(organization Organization) Statement {
	orders := slices.DeleteFunc(slices.Clone(s.Orders), func(order Order) bool {
		return order.Organization != organization || order.Environment != Production
	})
	statement := StatementOf(orders...)
	if len(orders) == 0 {
		return statement
	}
	account := Order{Currency: orders[0].Currency}
	month := time.Date(s.Start.Year(), s.Start.Month(), 1, 0, 0, 0, 0, time.UTC)
	for ; month.AddDate(0, 1, 0).Before(s.End); month = month.AddDate(0, 1, 0) {
		end, due := month.AddDate(0, 1, 0), decimal.Zero
		for _, line := range statement.Between(month, end) {
			if line.Order.Currency == account.Currency && line.Order.ID != "" {
				due = due.Add(line.Transaction.Amount)
			}
		}
		fee := due.Shift(-2).Round(decimalsOf(account.Currency))
		statement = append(statement,
			StatementLine{account, Transaction{ID: organization.ID + month.Format("-fee-2006-01"), Type: ServiceFee, Time: end.Add(-time.Second), Amount: fee}},
			StatementLine{account, Transaction{Type: AccountPayment, Time: end, Amount: due.Add(fee).Neg()}})
	}
	return statement.sorted()
}

func (s Statement) sorted() Statement {
	slices.SortStableFunc(s, func(a, b StatementLine) int { return a.Transaction.Time.Compare(b.Transaction.Time) })
	return s
}

// Between returns the lines that were booked from one time up to, but not at, another.
func (s Statement) Between(from, to time.Time) Statement {
	return slices.DeleteFunc(slices.Clone(s), func(line StatementLine) bool {
		return line.Transaction.Time.Before(from) || !line.Transaction.Time.Before(to)
	})
}

// Spend is the count and sum of the lines that are not payments, by currency.
func (s Statement) Spend() map[string]Sum {
	spend := map[string]Sum{}
	for _, line := range s {
		if line.Transaction.Type != AccountPayment {
			spend[line.Order.Currency] = spend[line.Order.Currency].plus(line.Transaction.Amount.Sub(line.Transaction.EmployeePaid))
		}
	}
	return spend
}

// CSV renders the statement as a monthly one is downloaded, with lines above its header.
func (s Statement) CSV() []byte {
	return s.csv(nil, func(StatementLine) []string { return nil })
}

func (s Statement) csv(moreHeaders []string, moreCells func(StatementLine) []string) []byte {
	rows := [][]string{{"Company:", "Simulated"}, {"Administrator:", "admin@example.com"}, {""}, {"Transactions"}, {
		"Trip/Eats ID", "Transaction Timestamp (UTC)", "First Name", "Last Name", "Email", "Employee ID", "Service",
		"City", "Country", "Pickup Address", "Expense Code", "Program", "Transaction Type",
		"Fare in Local Currency (excl. Taxes)", "Taxes in Local Currency", "Tip in Local Currency",
		"Transaction Amount in Local Currency (incl. Taxes)", "Local Currency Code", "Payments made by employees/guests (local currency)",
	}}
	rows[len(rows)-1] = append(rows[len(rows)-1], moreHeaders...)
	for _, line := range s {
		rows = append(rows, append(line.cells(), moreCells(line)...))
	}
	var file bytes.Buffer
	writer := csv.NewWriter(&file)
	writer.UseCRLF = true
	_ = writer.WriteAll(rows) // A buffer takes everything.
	return file.Bytes()
}

func (l StatementLine) cells() []string {
	order, charge := l.Order, l.Transaction
	tip := decimal.Zero
	if charge.Type == Tip {
		tip = charge.Amount
	}
	money := func(amount decimal.Decimal) string { return amount.StringFixed(decimalsOf(order.Currency)) }
	id := order.ID
	if id == "" && charge.ID != "" {
		id = "Other - " + charge.ID
	}
	cells := []string{
		id, charge.Time.UTC().Format(time.DateTime), order.Employee.FirstName, order.Employee.LastName,
		order.Employee.Email, order.Employee.EmployeeID, order.Product, order.Place.City, order.Place.Country,
		order.Place.Address, charge.ExpenseCode, order.Program.Name, string(charge.Type),
		money(charge.Amount.Sub(charge.Tax).Sub(tip)), money(charge.Tax), money(tip), money(charge.Amount.Sub(charge.EmployeePaid)),
		order.Currency, money(charge.EmployeePaid),
	}
	for i, cell := range cells {
		if cell == "" {
			cells[i] = "--"
		}
	}
	return cells
}
