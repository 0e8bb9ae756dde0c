package journal

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// The kinds of row in an accounts file. The first three take a name.
const (
	kindCode    = "expense_code"
	kindGroup   = "group"
	kindProgram = "program"
	kindExpense = "expense"
	kindTax     = "tax"
	kindFees    = "fees"
	kindPayable = "payable"
)

var (
	namedKinds      = []string{kindCode, kindGroup, kindProgram}
	defaultAccounts = map[string]string{
		kindExpense: "Expenses:Travel", kindTax: "Expenses:Tax", kindFees: "Expenses:Uber fees", kindPayable: "Liabilities:Uber",
	}
	errNoHeader = errors.New("one of its first 20 rows must name the columns kind, name and account")
)

// rule has its name in lower case, as employees type their codes in any.
type rule struct{ kind, name string }

// Accounts says where each amount is booked. The zero value has the defaults.
type Accounts struct{ rules map[rule]string }

// tidy leaves single spaces, and none at either end.
func tidy(text string) string { return strings.Join(strings.Fields(text), " ") }

func ruleFor(kind, name string) rule { return rule{kind, strings.ToLower(tidy(name))} }

func (a Accounts) fixed(kind string) string {
	return cmp.Or(a.rules[rule{kind: kind}], defaultAccounts[kind])
}

func (a Accounts) mapped(entry *events.JournalEntry) string {
	return cmp.Or(a.rules[ruleFor(kindCode, entry.ExpenseCode)], a.rules[ruleFor(kindGroup, entry.GroupName)], a.rules[ruleFor(kindProgram, entry.ProgramName)])
}

func (a Accounts) expenseOf(entry *events.JournalEntry) string {
	if entry.OrderID == "" {
		return a.fixed(kindFees)
	}
	byCode := defaultAccounts[kindExpense]
	if code := tidy(entry.ExpenseCode); code != "" {
		byCode += ":" + code
	}
	return cmp.Or(a.mapped(entry), a.rules[rule{kind: kindExpense}], byCode)
}

// lacks reports whether there is a file, and it gives an entry with an expense code no account of its own.
func (a Accounts) lacks(entry *events.JournalEntry) bool {
	return a.rules != nil && entry.OrderID != "" && entry.ExpenseCode != "" && a.mapped(entry) == ""
}

// ReadAccounts reads a CSV file with the columns kind, name and account. No file at all gives the defaults.
func ReadAccounts(file []byte) (Accounts, error) {
	if len(file) == 0 {
		return Accounts{}, nil
	}
	if bytes.HasPrefix(file, []byte("PK\x03\x04")) {
		return Accounts{}, errors.New("it is a workbook; save it as CSV")
	}
	rows, columns, err := openTable(decode(file))
	if err != nil {
		return Accounts{}, err
	}
	accounts := Accounts{rules: map[rule]string{}}
	for {
		cells, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return accounts, nil
		}
		if err != nil {
			return Accounts{}, err
		}
		lineNumber, _ := rows.FieldPos(0)
		// An account with a comma and no quotes would otherwise lose its end.
		if len(cells) > columns.count && tidy(strings.Join(cells[columns.count:], "")) != "" {
			return Accounts{}, fmt.Errorf("line %d has more cells than the header", lineNumber)
		}
		cells = append(cells, make([]string, columns.count)...)
		if err := accounts.add(strings.ToLower(tidy(cells[columns.kind])), tidy(cells[columns.name]), tidy(cells[columns.account])); err != nil {
			return Accounts{}, fmt.Errorf("line %d: %w", lineNumber, err)
		}
	}
}

func (a Accounts) add(kind, name, account string) error {
	kind = strings.ReplaceAll(kind, " ", "_")
	takesName, key := slices.Contains(namedKinds, kind), ruleFor(kind, name)
	switch earlier := a.rules[key]; {
	case kind+name+account == "":
		return nil
	case !takesName && defaultAccounts[kind] == "":
		return fmt.Errorf("the kind %s is not one of expense_code, group, program, expense, tax, fees, payable", payload.Quote(kind))
	case takesName && name == "":
		return fmt.Errorf("the kind %s needs a name", kind)
	case !takesName && name != "":
		return fmt.Errorf("the kind %s takes no name", kind)
	case account == "":
		return errors.New("the account is empty")
	case earlier != "" && earlier != account:
		return fmt.Errorf("an earlier line gives this the account %s", payload.Quote(earlier))
	}
	a.rules[key] = account
	return nil
}

// decode reads UTF-8, UTF-16 with its byte order mark, and anything else as Excel saves it on Windows.
func decode(file []byte) string {
	fallback := unicode.UTF8.NewDecoder()
	if !utf8.Valid(file) {
		fallback = charmap.Windows1252.NewDecoder()
	}
	text, _, _ := transform.Bytes(unicode.BOMOverride(fallback), file) // These decoders replace what they cannot read.
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text))
}

type columns struct{ kind, name, account, count int }

// openTable finds the delimiter with which an early row is the header, and returns the rows after it.
// A title or Excel's sep= line may stand above.
func openTable(text string) (*csv.Reader, columns, error) {
	for _, delimiter := range ",;\t" {
		rows := csv.NewReader(strings.NewReader(text))
		rows.Comma, rows.FieldsPerRecord, rows.TrimLeadingSpace = delimiter, -1, delimiter != '\t'
		for range 20 {
			names, _ := rows.Read() // A row that cannot be read names no column.
			find := func(name string) int {
				return slices.IndexFunc(names, func(cell string) bool { return strings.EqualFold(tidy(cell), name) })
			}
			if found := (columns{find("kind"), find("name"), find("account"), len(names)}); min(found.kind, found.name, found.account) >= 0 {
				return rows, found, nil
			}
		}
	}
	return nil, columns{}, errNoHeader
}
