package statement_test

import (
	"context"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/tallyhook/tallyhook/internal/provider/uber/statement"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	header  = "Trip/Eats ID,Transaction Timestamp (UTC),Transaction Type,Transaction Amount (Local Currency),Local Currency Code,City\n"
	goodRow = "o1,2026-09-13 13:53:40,Fare,1234.50,BRL,São Paulo\n"
)

// stored is a row as the enricher reads it back from its event.
type stored struct {
	Key  string
	Line *events.StatementLine
	Body string
}

func read(text string, options statement.Options) (*statement.File, []stored, error) {
	ctx := context.Background()
	file, err := statement.Check(ctx, io.NewSectionReader(strings.NewReader(text), 0, int64(len(text))), options)
	if err != nil {
		return nil, nil, err
	}
	defer file.Close()
	var lines []stored
	err = file.Each(ctx, "", func(event statement.Event) error {
		envelope, err := event.Envelope(1)
		if err != nil {
			return err
		}
		reading, err := statement.Source{}.Read(envelope)
		if err == nil {
			// The edition follows from the file's bytes.
			reading.Facts.StatementLine.Edition = 0
			lines = append(lines, stored{Key: reading.Key, Line: reading.Facts.StatementLine, Body: string(envelope.Body)})
		}
		return err
	})
	return file, lines, err
}

func onlyLine(t *testing.T, text string, options statement.Options) *events.StatementLine {
	t.Helper()
	_, lines, err := read(text, options)
	require.NoError(t, err)
	require.Len(t, lines, 1)
	return lines[0].Line
}

func encoded(t require.TestingT, to encoding.Encoding, text string) string {
	text, err := to.NewEncoder().String(text)
	require.NoError(t, err)
	return text
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	clean := header + goodRow
	want := onlyLine(t, clean, statement.Options{})
	assert.Equal(t, &events.StatementLine{
		StatementID: want.StatementID, OrderID: "o1", TransactionType: "fare", Amount: 123450000, Currency: "BRL", City: "São Paulo",
		BookedAt: events.At(time.Date(2026, 9, 13, 13, 53, 40, 0, time.UTC)),
	}, want)

	for name, text := range map[string]string{
		"lines above the header":         "Company:,\"A, B\"\nAdministrator:,a 5\" b\nEmail:,x\n\nTransactions\n" + clean,
		"Excel's delimiter line":         "sep=;\n" + strings.NewReplacer(",", ";", "1234.50", "1.234,50").Replace(clean),
		"tabs":                           strings.ReplaceAll(clean, ",", "\t"),
		"byte-order mark":                "\uFEFF\"" + strings.Replace(clean, ",", "\",", 1),
		"UTF-16":                         encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), clean),
		"UTF-16 without a mark":          encoded(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean),
		"UTF-32":                         encoded(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), clean),
		"Windows-1252":                   encoded(t, charmap.Windows1252, clean),
		"CRLF and a DOS end mark":        strings.ReplaceAll(clean, "\n", "\r\n") + "\x1a",
		"CR":                             strings.ReplaceAll(clean, "\n", "\r"),
		"no last line end":               strings.TrimSpace(clean),
		"blank rows":                     "\n,,\n" + header + "\n,,,,,\n--,--\n" + goodRow + " \n",
		"padding":                        strings.ReplaceAll(clean, ",", "\u00a0 , "),
		"empty columns":                  "," + strings.TrimSpace(header) + ",,\n," + strings.TrimSpace(goodRow) + ",,,,\n",
		"another case":                   strings.ToUpper(header) + strings.NewReplacer("Fare", "FARE", "BRL", "brl").Replace(goodRow),
		"the older names":                strings.NewReplacer("Trip/Eats", "Trip", "(Local Currency)", "in Local Currency (incl. Taxes)").Replace(clean),
		"both names of a column":         "Trip ID," + header + "--," + goodRow,
		"look-alike text":                header + "o1,2026-09-13 13:53:40,Ｆａｒｅ.,１２３４．５０,BRL,Sa\u0303o\u00a0Paulo\x00\n",
		"a footnote in the last column":  clean + ",,,,,\n,,,,,\n,,,,,* Estimated\n",
		"a footnote in the first column": clean + "\nAll times are in UTC.",
		"a footnote under the currency":  strings.NewReplacer("Local Currency Code,City", "City,Local Currency Code", "BRL,São Paulo", "São Paulo,BRL").Replace(clean) + ",,,,,Fees are estimates\n",
		"Portuguese": "ID da viagem/Uber Eats;Registro de data e hora da transação (UTC);Tipo de transação;Valor da transação (moeda local);Código da moeda local;Cidade\n" +
			"o1;2026-09-13 13:53:40;Fare;1.234,50;BRL;São Paulo\n",
		"Portuguese in Windows-1252": encoded(t, charmap.Windows1252, strings.Replace(clean, "Transaction Type", "Tipo de transação", 1)),
		"a total":                    clean + "Total,,,1234.50,,\n",
	} {
		t.Run(name, func(t *testing.T) { assert.Equal(t, want, onlyLine(t, text, statement.Options{})) })
	}
}

func TestTimestampSpellings(t *testing.T) {
	for _, text := range []string{
		"2026-09-13T13:53:40Z", "2026-09-13T13:53:40.999Z", "2026-09-13T15:53:40+02:00", "2026-09-13 06:53:40 -0700",
		"2026-09-13 13:53:40 UTC", "2026-09-13 13:53:40 +0000 UTC", "2026/9/13 13:53:40", "13/09/2026 13:53:40", "13.09.26 13:53:40",
		"9/13/2026 1:53:40 PM", "9/13/26, 1:53:40\u202fp.m.", "13-Sep-2026 13:53:40", "Sunday, September 13, 2026 at 1:53:40 PM", "46278.57894",
	} {
		line := onlyLine(t, header+`o1,"`+text+`",Fare,1,USD,`, statement.Options{})
		assert.Equal(t, "2026-09-13 13:53:40", line.BookedAt.Time().Format(time.DateTime), text)
	}
	for order, want := range map[statement.DateOrder]string{statement.DayFirst: "2026-02-01 00:05:00", statement.MonthFirst: "2026-01-02 00:05:00"} {
		line := onlyLine(t, header+"o1,01/02/2026 12:05 AM,Fare,1,USD,", statement.Options{DateOrder: order})
		assert.Equal(t, want, line.BookedAt.Time().Format(time.DateTime))
	}
}

func TestAYearOfTwoDigitsMayComeFirst(t *testing.T) {
	for order, want := range map[statement.DateOrder]string{statement.YearFirst: "2026-09-15", statement.DayFirst: "2015-09-26"} {
		line := onlyLine(t, header+"o1,26-09-15 10:00,Fare,1,USD,", statement.Options{DateOrder: order})
		assert.Equal(t, want, line.BookedAt.Time().Format(time.DateOnly))
	}
	for other, want := range map[string]string{"26-09-03": "2026-09-15", "03-09-15": "2015-09-26"} {
		_, lines, err := read(header+"o1,26-09-15 10:00,Fare,1,USD,\no2,"+other+" 10:00,Fare,1,USD,\n", statement.Options{})
		require.NoError(t, err)
		assert.Equal(t, want, lines[0].Line.BookedAt.Time().Format(time.DateOnly), other)
	}
}

func TestALaterLineSettlesTheSpelling(t *testing.T) {
	_, lines, err := read(strings.ReplaceAll(header, ",", "\t")+"o1\t01/02/2026 10:00\tFare\t1.234\tUSD\t\no2\t13/02/2026 10:00\tFare\t5,5\tUSD\t\n", statement.Options{})
	require.NoError(t, err)
	assert.Equal(t, time.February, lines[0].Line.BookedAt.Time().Month())
	assert.Equal(t, "1234", lines[0].Line.Amount.String())
}

func TestAShortDayNumberIsExactBesideLongOnes(t *testing.T) {
	_, lines, err := read(header+"o1,46278.5,Fare,1,USD,\no2,46278.57894,Fare,1,USD,\n", statement.Options{})
	require.NoError(t, err)
	assert.Equal(t, "2026-09-13 12:00:00", lines[0].Line.BookedAt.Time().Format(time.DateTime))
}

func TestAnEditedFileMayMixSpellings(t *testing.T) {
	_, lines, err := read(header+goodRow+"o2,2026-09-13 13:53:40,Fare,\"2,5\",EUR,Köln\x96Süd\n", statement.Options{})
	require.NoError(t, err)
	assert.Equal(t, "1234.5 2.5 Köln–Süd", fmt.Sprint(lines[0].Line.Amount, lines[1].Line.Amount, " ", lines[1].Line.City))
}

func TestAmountSpellings(t *testing.T) {
	for _, c := range []struct{ text, currency, want string }{
		{"19.99", "USD", "19.99"}, {"21,50", "EUR", "21.5"}, {"1,234.56", "USD", "1234.56"}, {"1.234.567", "IDR", "1234567"},
		{"1\u202f234,5", "EUR", "1234.5"}, {"1'234.50", "CHF", "1234.5"}, {"12,34,567.00", "INR", "1234567"},
		{"(5.00)", "USD", "-5"}, {"−5", "USD", "-5"}, {"5.00-", "USD", "-5"}, {"'-5", "USD", "-5"}, {"-$.5", "USD", "-0.5"},
		{"R$ 7,10", "BRL", "7.1"}, {"7.10 EUR", "EUR", "7.1"}, {"1.25E+3", "USD", "1250"}, {"0.30000000000000004", "USD", "0.3"},
		{"1.234", "KWD", "1.234"}, {"1,234", "JPY", "1234"}, {"0,250", "KWD", "0.25"}, {"0", "USD", "0"},
	} {
		line := onlyLine(t, fmt.Sprintf("%so1,2026-09-13 13:53:40,Fare,\"%s\",%s,", header, c.text, c.currency), statement.Options{})
		assert.Equal(t, c.want, line.Amount.String(), c.text)
	}
	line := onlyLine(t, header+"o1,2026-09-13 13:53:40,Fare,1.234,JPY,", statement.Options{DecimalMark: statement.Comma})
	assert.Equal(t, "1234", line.Amount.String())
}

func TestARowNeverMixesCurrencies(t *testing.T) {
	const start = "Trip ID,Transaction Timestamp (UTC),Transaction Type,Local Currency Code,"
	for _, c := range []struct{ columns, cells, want string }{
		{"Transaction Amount (Local Currency),Taxes in USD,Tip in Local Currency", "EUR,20,4,2", "20 <nil> 2 EUR false"},
		{"Transaction Amount (Local Currency),Transaction Amount USD,Taxes in USD", "USD,20,20,4", "20 4 <nil> USD false"},
		{"Transaction Amount (Local Currency),Taxes in USD,Tip in EUR", "USD,20,4,2", "20 4 <nil> USD false"},
		{"Transaction Amount AUD,Total Taxes AUD,Tip in Local Currency", "EUR,33,3,2", "33 3 <nil> AUD true"},
		{"Transaction Amount (Local Currency),Transaction Amount in USD (incl. Taxes),Tip in USD", "--,--,22,1", "22 <nil> 1 USD true"},
	} {
		line := onlyLine(t, start+c.columns+"\no1,2026-09-13 13:53:40,Fare,"+c.cells, statement.Options{})
		assert.Equal(t, c.want, fmt.Sprint(line.Amount, line.Tax, line.Tip, " ", line.Currency, " ", line.InAccountCurrency), c.columns)
	}
}

func TestFaultsAreNamed(t *testing.T) {
	const (
		amount    = `line 4, column "Transaction Amount (Local Currency)": `
		timestamp = `line 4, column "Transaction Timestamp (UTC)": `
	)
	with := func(old, changed string) string {
		return "Transactions\n" + header + goodRow + strings.Replace(goodRow, old, changed, 1)
	}
	for name, c := range map[string]struct{ text, want string }{
		"empty":                 {"\uFEFF\r\n", "the file is empty"},
		"workbook":              {"PK\x03\x04", "damaged workbook"},
		"another table":         {"name,age\nx,1\n", "none of the first 100 lines is the header"},
		"a column missing":      {strings.Replace(header, "Transaction Type", "Kind", 1), `line 1: the header lacks "Transaction Type"`},
		"no number":             {with("1234.50", "12.3x"), amount + `"12.3x" is not an amount`},
		"odd groups":            {with("1234.50", "12.34.5"), amount + `"12.34.5" is not an amount`},
		"another currency":      {with("1234.50", "12 USD"), amount + `"12 USD" is not an amount`},
		"no amount":             {with("1234.50", "--"), amount + "the cell is empty"},
		"out of range":          {with("1234.50", "1e15"), amount + `"1e15" is out of range`},
		"two marks":             {with("1234.50", `"1,5"`) + strings.Replace(goodRow, "1234.50", "1.234", 1), amount + `"1,5" fits only --decimal-mark comma, and line 3 only point`},
		"no currency":           {with("BRL", "R$"), `line 4, column "Local Currency Code": "R$" is not a currency code`},
		"no type":               {with("Fare", ""), `line 4, column "Transaction Type": the cell is empty`},
		"no such day":           {with("09-13", "02-30"), timestamp + `"2026-02-30 13:53:40" is not a date`},
		"a zone by name":        {with(":40", ":40 PST"), timestamp},
		"year":                  {with("2026", "1970"), timestamp + `"1970-09-13 13:53:40" is not in a year`},
		"open date order":       {with("2026-09-13", "01/02/2026"), timestamp + `"01/02/2026 13:53:40" is ambiguous`},
		"two date orders":       {header + "o,13/01/2026 1:00,Fare,1,USD,\no,01/13/2026 1:00,Fare,1,USD,\n", "fits only --date-order mdy, and line 2 only dmy"},
		"open year":             {header + "o,26-09-15 1:00,Fare,1,USD,\n", "give --date-order dmy or --date-order ymd"},
		"cut in its first cell": {header + goodRow + "Other words", "may have been cut short"},
		"an id alone":           {header + goodRow + "o2,,,,,\n", `line 3, column "Transaction Timestamp (UTC)": the cell is empty`},
		"an amount alone":       {header + goodRow + ",,,12.50,,\n", `line 3, column "Transaction Timestamp (UTC)": the cell is empty`},
		"no time of day":        {header + "o,2026-01-13,Fare,1,USD,\n", "has no time of day"},
		"rounded times":         {header + "o,46278.58,Fare,1,USD,\no,46279,Fare,1,USD,\n", `"46278.58" has no time of day to the minute`},
		"open mark":             {header + "o,2026-01-13 1:00,Fare,1.234,EUR,\n", "give --decimal-mark point or --decimal-mark comma"},
		"unquoted comma":        {with("São Paulo", "São Paulo, SP"), "line 4: the row has 7 cells and the header 6"},
		"unclosed quote":        {with("São", `"São`) + goodRow, `line 4, column "City": a quote is not closed`},
		"endless row":           {with("São", `"São`) + strings.Repeat(goodRow, 3000), "line 4: the row is over the limit of 64 KiB"},
		"cut short":             {with(",São Paulo\n", ""), `line 4, column "City": the row ends before this column`},
		"joined files":          {header + goodRow + header + goodRow, "line 3: the header is repeated"},
		"joined with a title":   {header + goodRow + "Company:,A\n" + header + goodRow, "line 3, column \"Transaction Type\": the row ends before this column. If files were joined"},
		"columns disagree":      {"Trip ID," + header + "o2," + goodRow, `line 2, column "Trip ID": "o2" differs from "o1" in column 2`},
	} {
		t.Run(name, func(t *testing.T) {
			_, _, err := read(c.text, statement.Options{})
			var fault *statement.Error
			require.ErrorAs(t, err, &fault)
			assert.ErrorContains(t, err, c.want)
		})
	}
	_, _, err := read(header+"o,13/01/2026 1:00,Fare,1,USD,\n", statement.Options{DateOrder: statement.MonthFirst})
	assert.ErrorContains(t, err, "does not fit --date-order mdy")
}

func TestNotesNameWhatWasAssumed(t *testing.T) {
	file, _, err := read(header+"--,2026-01-13 1:00,Fare,1,EUR,K\xf6ln\n--,2026-01-13 1:00,Zahlung,-1,EUR,\n", statement.Options{})
	require.NoError(t, err)
	require.Len(t, file.Notes, 3)
	for i, want := range []string{`"zahlung"`, "Fares without an order id", "Windows-1252"} {
		assert.Contains(t, file.Notes[i], want)
	}
}

func FuzzCheck(f *testing.F) {
	f.Add(header + goodRow + goodRow)
	f.Add("x\n" + strings.ReplaceAll(header, ",", ";") + "o;13.9.26 1:53 pm;Tip;(1.234,5 €);EUR;\"a\"\"\nb\"\r\n")
	f.Add("Trip ID\tTransaction Timestamp (UTC)\tTransaction Type\tTransaction Amount AUD\tTip in AUD\n--\t46278.57894\tPayment\t1e3\t--")
	f.Fuzz(func(t *testing.T, text string) {
		file, lines, err := read(text, statement.Options{})
		if err != nil {
			var fault *statement.Error
			require.ErrorAs(t, err, &fault)
			require.Nil(t, file, "a file that passed the check must be readable")
			return
		}
		keys := map[string]bool{}
		for _, line := range lines {
			keys[line.Key] = true
		}
		require.Len(t, keys, file.Lines)
	})
}
