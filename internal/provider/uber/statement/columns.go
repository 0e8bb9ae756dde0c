package statement

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/tallyhook/tallyhook/internal/money"
)

// field is the meaning of a column.
type field int

const (
	orderID field = iota
	bookedAt
	transactionType
	localAmount
	localCurrency
	localTax
	localTip
	employeePaid
	totalFare
	accountAmount
	accountTax
	accountTip
	accountCurrency
	expenseCode
	expenseMemo
	firstName
	lastName
	email
	employeeID
	groupName
	programName
	service
	city
	country
	paymentMethod
	invoiceNumber
	networkTransactionID
	voucherCampaignID
	fieldCount
)

var moneyFields = []field{localAmount, localTax, localTip, employeePaid, totalFare, accountAmount, accountTax, accountTip}

func (f field) inAccountCurrency() bool {
	return f == accountAmount || f == accountTax || f == accountTip
}

// columns say where a file keeps each field.
type columns struct {
	names []string
	// places has several entries where a file has two names for one thing.
	places [fieldCount][]int
	// namedCurrency is the account's currency as the name of a column gives it.
	namedCurrency string
	recognized    int
	// chosen holds the choices that apply to this header.
	chosen Choices
}

// columnsOf lets a choice overrule the name of its column, and every other column of that meaning.
func columnsOf(header []string, chosen Choices) *columns {
	c := &columns{names: make([]string, len(header))}
	type meaningAt struct {
		place    int
		meaning  field
		currency string
	}
	var found []meaningAt
	for place, name := range header {
		c.names[place] = strings.Clone(tidy(name))
		for _, meaning := range chosen.fieldsOf(name) {
			found = append(found, meaningAt{place, meaning, currencyIn(name, meaning)})
			c.chosen = c.chosen.with(meanings[meaning], c.names[place])
		}
	}
	for place, name := range header {
		meaning, currency, known := fieldOf(name)
		if known && c.chosen[meanings[meaning]] == "" && chosen.fieldsOf(name) == nil {
			found = append(found, meaningAt{place, meaning, currency})
		}
	}
	// Of several account currencies, that of an amount counts, whatever the order of the columns.
	best := fieldCount
	for _, column := range found {
		if column.currency != "" && cmp.Or(cmp.Compare(column.meaning, best), cmp.Compare(column.currency, c.namedCurrency)) < 0 {
			best, c.namedCurrency = column.meaning, column.currency
		}
	}
	for _, column := range found {
		if column.currency == "" || column.currency == c.namedCurrency {
			c.places[column.meaning] = append(c.places[column.meaning], column.place)
			c.recognized++
		}
	}
	return c
}

// currencyIn finds the account's currency in the name of a chosen column, as in "Betrag in EUR".
func currencyIn(name string, meaning field) string {
	if !meaning.inAccountCurrency() {
		return ""
	}
	for word := range strings.FieldsFuncSeq(name, func(char rune) bool { return char > unicode.MaxASCII || !unicode.IsLetter(char) }) {
		if _, known := money.Decimals(word); known {
			return word
		}
	}
	return ""
}

// bareName leaves a name's letters and digits, in lower case and without accents.
func bareName(name string) string {
	return strings.Map(func(char rune) rune {
		if unicode.IsLetter(char) || unicode.IsDigit(char) {
			return unicode.ToLower(char)
		}
		return -1
	}, norm.NFKD.String(name))
}

func (c *columns) has(meaning field) bool { return len(c.places[meaning]) > 0 }

func (c *columns) isRead(place int) bool {
	return slices.ContainsFunc(c.places[:], func(places []int) bool { return slices.Contains(places, place) })
}

// missing lists the fields without which a line has no identity or no amount.
func (c *columns) missing() (fields []field) {
	need := func(meaning field, unless bool) {
		if !c.has(meaning) && !unless {
			fields = append(fields, meaning)
		}
	}
	need(orderID, false)
	need(bookedAt, false)
	need(transactionType, false)
	need(localAmount, c.has(accountAmount))
	need(localCurrency, c.has(accountAmount))
	need(accountCurrency, !c.has(accountAmount) || c.namedCurrency != "")
	return fields
}

// essentialWidth is how many cells a row needs. Some programs leave out the empty ones at its end.
func (c *columns) essentialWidth() (width int) {
	for _, meaning := range []field{orderID, bookedAt, transactionType, localCurrency, localAmount, accountAmount} {
		if c.has(meaning) {
			width = max(width, slices.Max(c.places[meaning])+1)
		}
	}
	return width
}
