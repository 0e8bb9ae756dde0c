package statement

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tallyhook/tallyhook/internal/payload"
)

// meanings are the fields that a user can choose, by their names in the view statement_lines.
var meanings = [fieldCount]string{
	orderID: "order_id", bookedAt: "booked_at", transactionType: "transaction_type", localAmount: "amount",
	localCurrency: "currency", localTax: "tax", localTip: "tip", employeePaid: "employee_paid",
	accountAmount: "account_amount", accountTax: "account_tax", accountCurrency: "account_currency",
	expenseCode: "expense_code", expenseMemo: "expense_memo", firstName: "first_name", lastName: "last_name",
	email: "email", employeeID: "employee_id", groupName: "group_name", programName: "program_name",
	service: "service", city: "city", country: "country", paymentMethod: "payment_method", invoiceNumber: "invoice_number",
	networkTransactionID: "network_transaction_id", voucherCampaignID: "voucher_campaign_id",
}

// Meanings lists what a column can be chosen to mean.
func Meanings() []string {
	return slices.DeleteFunc(slices.Clone(meanings[:]), func(meaning string) bool { return meaning == "" })
}

// Choices give, for a meaning, the name of the column that has it.
type Choices map[string]string

// ParseChoices reads values of the form MEANING=HEADER.
func ParseChoices(values []string) (Choices, error) {
	var chosen Choices
	for _, value := range values {
		meaning, name, _ := strings.Cut(value, "=")
		meaning, name = strings.ToLower(strings.TrimSpace(meaning)), tidy(name)
		switch {
		case bareName(name) == "":
			return nil, fmt.Errorf("--column %s is not of the form MEANING=HEADER", payload.Quote(value))
		case !slices.Contains(Meanings(), meaning):
			return nil, fmt.Errorf("--column: %s is not a meaning; these are: %s", payload.Quote(meaning), strings.Join(Meanings(), ", "))
		case chosen[meaning] != "":
			return nil, fmt.Errorf("--column gives %s twice", meaning)
		case mayHoldCodes(name):
			return nil, fmt.Errorf("--column: %s may hold voucher codes, which are secret and stay out of the views", payload.Quote(name))
		}
		chosen = chosen.with(meaning, name)
	}
	return chosen, nil
}

func (c Choices) with(meaning, name string) Choices {
	extended := Choices{meaning: name}
	maps.Copy(extended, c)
	return extended
}

func (c Choices) fieldsOf(name string) (fields []field) {
	for meaning, chosenName := range c {
		if at := slices.Index(meanings[:], meaning); at >= 0 && bareName(chosenName) == bareName(name) {
			fields = append(fields, field(at))
		}
	}
	return fields
}

func (c Choices) String() string {
	var pairs []string
	for _, meaning := range Meanings() {
		if name, isChosen := c[meaning]; isChosen {
			pairs = append(pairs, meaning+" from "+payload.Quote(name))
		}
	}
	return strings.Join(pairs, ", ")
}

// columnsFor applies the choices of earlier imports only where they can do no harm:
// to a column that is not read, for a meaning that no other column has.
func (o Options) columnsFor(header []string) *columns {
	found := columnsOf(header, o.Chosen)
	for _, earlier := range o.Remembered {
		for _, meaning := range slices.Sorted(maps.Keys(earlier)) {
			name, at := bareName(earlier[meaning]), slices.Index(meanings[:], meaning)
			place := slices.IndexFunc(found.names, func(other string) bool { return bareName(other) == name })
			if at >= 0 && place >= 0 && !found.has(field(at)) && !found.isRead(place) {
				found = columnsOf(header, found.chosen.with(meaning, earlier[meaning]))
			}
		}
	}
	return found
}
