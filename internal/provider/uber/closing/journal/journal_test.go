package journal

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/tallyhook/tallyhook/pkg/events"
)

const accountsFile = "kind,name,account\nexpense_code,Küche,6110 Küche\ngroup,Sales,6120\nprogram,Meals,6300\npayable,,2010\n"

func november(t *testing.T, file string, entries ...events.JournalEntry) Journal {
	accounts, err := ReadAccounts([]byte(file))
	require.NoError(t, err)
	return Journal{Month: time.Date(2026, 11, 1, 0, 0, 0, 0, time.UTC), Accounts: accounts, Entries: func(visit func(events.JournalEntry) error) error {
		for _, entry := range entries {
			require.NoError(t, visit(entry))
		}
		return nil
	}}
}

func entry(month time.Month, code string, amount, tax events.Amount, currency string) events.JournalEntry {
	return events.JournalEntry{
		BookedAt: events.At(time.Date(2026, month, 30, 23, 59, 0, 0, time.UTC)), OrderID: "007", TransactionType: "fare",
		ExpenseCode: code, Amount: amount, Tax: tax, Currency: currency,
	}
}

func TestCSV(t *testing.T) {
	var file strings.Builder
	require.NoError(t, november(t, "", entry(10, "=1+1", -1190000, -190000, "EUR"), entry(11, "", 90000000, 0, "JPY"), entry(11, "A", 1, 0, "USD")).WriteCSV(&file))
	assert.Equal(t, `date,entry,account,debit,credit,currency,order_id,description,expense_code,group_name,program_name,invoice_number,late_for
2026-11-01,UBER-2026-11-00001,Expenses:Travel:=1+1,,10.00,EUR,007,Uber fare,'=1+1,,,,2026-10
2026-11-01,UBER-2026-11-00001,Expenses:Tax,,1.90,EUR,007,Uber fare,'=1+1,,,,2026-10
2026-11-01,UBER-2026-11-00001,Liabilities:Uber,11.90,,EUR,007,Uber fare,'=1+1,,,,2026-10
2026-11-30,UBER-2026-11-00002,Expenses:Travel,900,,JPY,007,Uber fare,,,,,
2026-11-30,UBER-2026-11-00002,Liabilities:Uber,,900,JPY,007,Uber fare,,,,,
2026-11-30,UBER-2026-11-00003,Expenses:Travel:A,0.00001,,USD,007,Uber fare,A,,,,
2026-11-30,UBER-2026-11-00003,Liabilities:Uber,,0.00001,USD,007,Uber fare,A,,,,
`, file.String())
}

func TestWorkbookHasNumbersDatesAndNoFormula(t *testing.T) {
	var file bytes.Buffer
	require.NoError(t, november(t, accountsFile, entry(11, "=1+1", 123456000, 0, "USD")).WriteWorkbook(&file))
	book, err := excelize.OpenReader(&file)
	require.NoError(t, err)
	defer book.Close()
	for cell, want := range map[string][2]string{"A2": {"46356", "2026-11-30"}, "D2": {"1234.56", "1,234.56"}, "G2": {"007", "007"}, "I2": {"=1+1", "=1+1"}} {
		raw, _ := book.GetCellValue("Journal", cell, excelize.Options{RawCellValue: true})
		shown, _ := book.GetCellValue("Journal", cell)
		formula, _ := book.GetCellFormula("Journal", cell)
		kind, _ := book.GetCellType("Journal", cell)
		assert.Equal(t, want, [2]string{raw, shown}, cell)
		assert.Empty(t, formula, cell)
		assert.Equal(t, raw == shown, kind == excelize.CellTypeInlineString, cell)
	}
	summary, err := book.GetRows("Summary")
	require.NoError(t, err)
	assert.Contains(t, summary, []string{"2010", "USD", "0.00", "1,234.56"})
	assert.Equal(t, [][]string{{"Expense codes without an account"}, {"=1+1"}}, summary[len(summary)-2:])
}

func TestACodeOutranksAGroupAndAProgram(t *testing.T) {
	var entries []events.JournalEntry
	for i, names := range [][3]string{{" KÜCHE", "Sales", "Meals"}, {"X", "sales", "Meals"}, {"X", "", "Meals"}, {"Y", "", ""}, {"", "", ""}} {
		each := entry(11, names[0], events.Amount(i+1)*100000, 0, "USD")
		each.GroupName, each.ProgramName = names[1], names[2]
		entries = append(entries, each)
	}
	summary, err := november(t, accountsFile+"expense,,6100\n", entries...).Summarize()
	require.NoError(t, err)
	var debits []string
	for _, total := range summary.Accounts {
		debits = append(debits, total.Account+": "+total.Debit.String())
	}
	assert.Equal(t, []string{"2010: 0", "6100: 9", "6110 Küche: 1", "6120: 2", "6300: 3"}, debits)
	assert.Equal(t, []string{"Y"}, summary.UnmappedCodes)
}

func TestAccountsAsPeopleSaveThem(t *testing.T) {
	want, err := ReadAccounts([]byte(accountsFile))
	require.NoError(t, err)
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(accountsFile, ",", "\t"))
	windows, _ := charmap.Windows1252.NewEncoder().String(strings.NewReplacer(",", ";", "\n", "\r\n").Replace(accountsFile))
	for _, file := range []string{
		utf16, windows, "\uFEFF" + accountsFile + ",,\n\n", strings.ReplaceAll(accountsFile, "\n", "\r"), "sep=,\nOur accounts\n\n" + accountsFile,
		strings.NewReplacer("kind,name", "Kind, Name", "expense_code", "Expense code", "\n", ",\n").Replace(accountsFile),
	} {
		got, err := ReadAccounts([]byte(file))
		require.NoError(t, err, file)
		assert.Equal(t, want, got, file)
	}
}

func TestBadAccountsAreNamed(t *testing.T) {
	for rows, want := range map[string]string{
		"code,A,1":                `line 6: the kind "code" is not one of`,
		"group,,1":                "line 6: the kind group needs a name",
		"tax,VAT,1":               "line 6: the kind tax takes no name",
		"group,A":                 "line 6: the account is empty",
		"group,SALES,1":           `line 6: an earlier line gives this the account "6120"`,
		"group,A,Travel, by taxi": "line 6 has more cells",
		`group,"A,1`:              "line 6",
	} {
		_, err := ReadAccounts([]byte(accountsFile + rows))
		assert.ErrorContains(t, err, want)
	}
	_, err := ReadAccounts([]byte("A,6100\n"))
	assert.ErrorIs(t, err, errNoHeader)
}

func FuzzReadAccounts(f *testing.F) {
	f.Add([]byte(accountsFile))
	f.Add([]byte("\xff\xfek\x00"))
	f.Fuzz(func(t *testing.T, file []byte) {
		accounts, _ := ReadAccounts(file)
		for _, account := range accounts.rules {
			assert.NotEmpty(t, account)
			assert.Equal(t, tidy(account), account)
		}
	})
}
