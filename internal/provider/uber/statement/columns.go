package statement

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/tallyhook/tallyhook/internal/money"
)

// field is the meaning of a column.
type field int

const (
	orderID field = iota
	bookedAt
	transactionType
	localCurrency
	localAmount
	localTax
	localTip
	accountAmount
	accountTax
	accountTip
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
	fieldCount
)

var moneyFields = []field{localAmount, localTax, localTip, accountAmount, accountTax, accountTip}

// Everything that is known of the file's names is UNCONFIRMED: it comes from
// the opening of Uber's help page and from other importers, not from a real file.
var (
	// fieldsByName is keyed by what bareName leaves.
	fieldsByName = map[string]field{
		"tripeatsid": orderID, "tripid": orderID,
		"transactiontimestamputc": bookedAt, "transactiontype": transactionType, "localcurrencycode": localCurrency,
		"expensecode": expenseCode, "expensememo": expenseMemo, "firstname": firstName, "lastname": lastName,
		"email": email, "employeeid": employeeID, "group": groupName, "program": programName, "service": service,
		"city": city, "country": country, "paymentmethod": paymentMethod, "invoicenumber": invoiceNumber,
	}
	moneyName = regexp.MustCompile(`^(transactionamount|taxes|totaltaxes|tip)(?:in)?(localcurrency|[a-z]{3})(?:incltaxes)?$`)
	// moneyKinds gives the field in the order's currency, and that in the account's.
	moneyKinds = map[string][2]field{
		"transactionamount": {localAmount, accountAmount},
		"taxes":             {localTax, accountTax},
		"totaltaxes":        {localTax, accountTax},
		"tip":               {localTip, accountTip},
	}
	knownTypes = []string{typeFare, "tip", "adjustment", "service & technology fee", "payment"}
)

const typeFare = "fare"

// columns say where a file keeps each field.
type columns struct {
	names []string
	// places has several entries where a file has two names for one thing.
	places          [fieldCount][]int
	accountCurrency string
	recognized      int
}

func columnsOf(header []string) *columns {
	c := &columns{}
	// Of several account currencies, that of an amount counts, whatever the order of the columns.
	best := fieldCount
	for _, name := range header {
		c.names = append(c.names, strings.Clone(tidy(name)))
		meaning, currency, known := fieldOf(name)
		if known && currency != "" && cmp.Or(cmp.Compare(meaning, best), cmp.Compare(currency, c.accountCurrency)) < 0 {
			best, c.accountCurrency = meaning, currency
		}
	}
	for place, name := range header {
		if meaning, currency, known := fieldOf(name); known && (currency == "" || currency == c.accountCurrency) {
			c.places[meaning] = append(c.places[meaning], place)
			c.recognized++
		}
	}
	return c
}

func fieldOf(name string) (meaning field, currency string, known bool) {
	name = bareName(name)
	if meaning, known = fieldsByName[name]; known {
		return meaning, "", true
	}
	parts := moneyName.FindStringSubmatch(name)
	if parts == nil {
		return 0, "", false
	}
	if parts[2] == "localcurrency" {
		return moneyKinds[parts[1]][0], "", true
	}
	currency = strings.ToUpper(parts[2])
	_, known = money.Decimals(currency)
	return moneyKinds[parts[1]][1], currency, known
}

func bareName(name string) string {
	return strings.Map(func(char rune) rune {
		if char < unicode.MaxASCII && (unicode.IsLetter(char) || unicode.IsDigit(char)) {
			return unicode.ToLower(char)
		}
		return -1
	}, name)
}

func (c *columns) has(meaning field) bool { return len(c.places[meaning]) > 0 }

// missing names the columns without which a line has no identity or no amount.
func (c *columns) missing() (names []string) {
	need := func(present bool, name string) {
		if !present {
			names = append(names, name)
		}
	}
	need(c.has(orderID), `"Trip/Eats ID"`)
	need(c.has(bookedAt), `"Transaction Timestamp (UTC)"`)
	need(c.has(transactionType), `"Transaction Type"`)
	need(c.has(localAmount) || c.has(accountAmount), `"Transaction Amount (Local Currency)"`)
	need(c.has(localCurrency) || c.has(accountAmount), `"Local Currency Code"`)
	return names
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
