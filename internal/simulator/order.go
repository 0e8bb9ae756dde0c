package simulator

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/shopspring/decimal"
)

// OrderType tells rides from meals.
type OrderType string

// The order types.
const (
	Ride OrderType = "RIDES"
	// Eats is a guess: no page of Uber's that could be read gives the value.
	Eats OrderType = "EATS"
)

// TransactionType is the kind of a charge, as Uber's statements spell it.
type TransactionType string

// The transaction types.
const (
	Fare       TransactionType = "Fare"
	Tip        TransactionType = "Tip"
	Adjustment TransactionType = "Adjustment"
)

// Transaction is one charge on an order, and one line of a statement.
type Transaction struct {
	ID   string
	Type TransactionType
	Time time.Time
	// Amount is in major units and includes Tax. An Adjustment can be negative.
	Amount      decimal.Decimal
	Tax         decimal.Decimal
	ExpenseCode string
	// EmployeePaid is the part of Amount that the company does not pay.
	EmployeePaid decimal.Decimal
}

// Organization is a customer of Uber for Business.
type Organization struct{ ID, Name string }

// Employee is the person who placed an order.
type Employee struct{ UserID, EmployeeID, FirstName, LastName, Email string }

// TravelProgram is the policy under which an order was placed.
type TravelProgram struct{ ID, Name string }

// Place is where a ride began or a meal was delivered.
type Place struct {
	Address, City, State, Country string
	Latitude, Longitude           float64
}

// CartItem is one line of an Eats order.
type CartItem struct {
	Name     string `json:"name"`
	Quantity int    `json:"quantity"`
}

// Order is a ride or a meal at one moment of its life.
type Order struct {
	ID           string
	Environment  Environment
	Type         OrderType
	Product      string
	Organization Organization
	Employee     Employee
	Program      TravelProgram
	Place        Place
	// RequestedAt is in the time zone of Place.
	RequestedAt time.Time
	Duration    time.Duration
	Store       string     // Eats only
	Cart        []CartItem // Eats only
	Currency    string
	// Transactions are oldest first. With none, the receipt has no amount.
	Transactions []Transaction
	// PartnerData is a JSON object that the order's webhooks carry.
	PartnerData json.RawMessage
	// InvoiceNumber, if set, gives the receipt a document.
	InvoiceNumber string
	// EntityRoles makes the receipt say entity_roles in place of roles.
	EntityRoles bool
}

// sampleOrganization owns what SampleOrder and SampleProgram return.
var sampleOrganization = Organization{"0e6a3c1e-0000-4000-8000-000000000001", "Example Organization"}

var sampleTime = time.Date(2026, time.March, 2, 9, 30, 0, 0, time.UTC)

// SampleOrder returns a complete production ride with one fare, such as
// "12.99", for a test to adjust. It panics if fare is not a decimal number.
func SampleOrder(id, fare, currency string) Order {
	const duration = 24 * time.Minute
	return Order{
		ID:           id,
		Environment:  Production,
		Type:         Ride,
		Product:      "UberX",
		Organization: sampleOrganization,
		Employee:     numberedEmployee("0e6a3c1e-0000-4000-8000-000000000002", 42),
		Program:      TravelProgram{"0e6a3c1e-0000-4000-8000-000000000003", "Business travel"},
		Place:        Place{"1 Example Street, Berlin", "Berlin", "BE", "Germany", 52.52, 13.40},
		RequestedAt:  sampleTime,
		Duration:     duration,
		Currency:     currency,
		Transactions: []Transaction{{
			ID: id + "-1", Type: Fare, Time: sampleTime.Add(duration), Amount: decimal.RequireFromString(fare),
		}},
	}
}

func numberedEmployee(userID string, n int) Employee {
	digits := fmt.Sprintf("%04d", n)
	return Employee{userID, "E-" + digits, "Employee", digits, "employee-" + digits + "@example.com"}
}

// Total is the amount on the order's receipt.
func (o Order) Total() decimal.Decimal {
	var total decimal.Decimal
	for _, transaction := range o.Transactions {
		total = total.Add(transaction.Amount)
	}
	return total
}

// AdjustedTo returns a copy of the order with an Adjustment, an hour after
// its last transaction, that brings it to total. It panics if total is not a
// decimal number.
func (o Order) AdjustedTo(total string) Order {
	return o.with(Transaction{
		ID:     fmt.Sprintf("%s-%d", o.ID, len(o.Transactions)+1),
		Type:   Adjustment,
		Time:   o.latest().Time.Add(time.Hour),
		Amount: decimal.RequireFromString(total).Sub(o.Total()),
	})
}

func (o Order) with(transaction Transaction) Order {
	o.Transactions = append(slices.Clip(o.Transactions), transaction)
	return o
}

// latest is the transaction that a webhook about the order announces.
func (o Order) latest() Transaction {
	if len(o.Transactions) == 0 {
		return Transaction{ID: o.ID + "-0", Time: o.RequestedAt.Add(o.Duration)}
	}
	return o.Transactions[len(o.Transactions)-1]
}
