package simulator

import (
	"fmt"
	"strconv"

	"github.com/shopspring/decimal"
)

// Sum is a count of things and their amount, in major units.
type Sum struct {
	Count  int
	Amount decimal.Decimal
}

func (s Sum) plus(amount decimal.Decimal) Sum { return Sum{s.Count + 1, s.Amount.Add(amount)} }

// ReceiptGroup is what receipts are summed by.
type ReceiptGroup struct {
	Environment Environment
	Currency    string
}

// PaymentGroup is what payments are summed by.
type PaymentGroup struct {
	Currency string
	Status   PaymentStatus
}

// Totals are what a correct receiver ends up with. Currencies are upper case.
type Totals struct {
	// Events counts distinct webhooks.
	Events   map[Kind]int
	Receipts map[ReceiptGroup]Sum
	// Programs holds the programs and their usage, by currency.
	Programs map[string]Sum
	// Recipients counts the results of all distributions, the failed included.
	Recipients       int
	FailedRecipients int
	// Payments holds original amounts, by the status that the API shows last.
	Payments map[PaymentGroup]Sum
}

// NewTotals returns empty Totals, ready to be filled.
func NewTotals() Totals {
	return Totals{
		Events:   map[Kind]int{},
		Receipts: map[ReceiptGroup]Sum{},
		Programs: map[string]Sum{},
		Payments: map[PaymentGroup]Sum{},
	}
}

// Figures flattens the totals to named figures. Compare these, not Totals:
// equal decimals can differ in their representation.
func (t Totals) Figures() map[string]string {
	figures := map[string]string{
		"recipients":        strconv.Itoa(t.Recipients),
		"recipients failed": strconv.Itoa(t.FailedRecipients),
	}
	add := func(name string, sum Sum) {
		figures[name+" count"] = strconv.Itoa(sum.Count)
		figures[name+" amount"] = sum.Amount.String()
	}
	for kind, count := range t.Events {
		figures["events "+string(kind)] = strconv.Itoa(count)
	}
	for group, sum := range t.Receipts {
		add(fmt.Sprintf("receipts %s %s", group.Environment, group.Currency), sum)
	}
	for currency, sum := range t.Programs {
		add("programs "+currency, sum)
	}
	for group, sum := range t.Payments {
		add(fmt.Sprintf("payments %s %s", group.Currency, group.Status), sum)
	}
	return figures
}

// Totals returns the totals of the whole scenario, with no webhook lost.
func (s *Scenario) Totals() Totals { return s.totalsWithout(nil) }

func (s *Scenario) totalsWithout(lost map[resource]bool) Totals {
	totals := NewTotals()
	for _, step := range s.steps {
		if !step.silent() && !lost[step.resource] {
			totals.Events[step.resource.kind]++
		}
		if event, ok := step.change.(*programChange); ok {
			totals.addRecipients(event.Recipients)
		}
	}
	for _, order := range s.Orders {
		if !lost[resource{KindReceipt, order.ID}] {
			group := ReceiptGroup{order.Environment, order.Currency}
			totals.Receipts[group] = totals.Receipts[group].plus(order.Total())
		}
	}
	for _, program := range s.Programs {
		totals.Programs[program.Currency] = totals.Programs[program.Currency].plus(program.Usage)
	}
	for _, payment := range s.Payments {
		group := PaymentGroup{payment.Currency, payment.Status}
		totals.Payments[group] = totals.Payments[group].plus(payment.majorAmount())
	}
	return totals
}

func (t *Totals) addRecipients(recipients []Recipient) {
	t.Recipients += len(recipients)
	for _, recipient := range recipients {
		if recipient.Failed {
			t.FailedRecipients++
		}
	}
}
