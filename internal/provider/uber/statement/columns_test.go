package statement_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/provider/uber/statement"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	essentials     = "Trip ID,Transaction Timestamp (UTC),Transaction Type,"
	essentialCells = "\no1,2026-09-13 13:53:40,Fare,"
)

func TestMoneyColumns(t *testing.T) {
	for _, c := range []struct{ columns, cells, want string }{
		{"Transaction Amount,Local Currency,Transaction Amount in BRL", "12528,CLP,71.40", "12528 CLP, billed 71.4 BRL, tax <nil> <nil>, tip <nil>, employee <nil>"},
		{"Transaction Amount,Local Currency,Tips (Local Currency),Tips in BRL", "100,CLP,7,0.04", "100 CLP, billed <nil> , tax <nil> <nil>, tip 7, employee <nil>"},
		{"Transaction Amount in BRL,Tips in BRL (incl. taxes),Taxes in BRL", "10,2,1", "10 BRL, billed 10 BRL, tax 1 1, tip 2, employee <nil>"},
		{"Valor da transação: BRL,Impostos totais: BRL,Valor extra em BRL", "10,1,2", "10 BRL, billed 10 BRL, tax 1 1, tip 2, employee <nil>"},
		{
			"Valor da transação (moeda local),Código da moeda local,Total de impostos (moeda local),Valor extra em moeda local,Valor da transação: BRL,Impostos totais: BRL",
			"20,USD,3,2,110,16.5", "20 USD, billed 110 BRL, tax 3 16.5, tip 2, employee <nil>",
		},
		{
			"Transaction Amount,Local Currency,Total Fare (Local Currency),Payments made by employees/guests (local currency)",
			"20,USD,30,10", "20 USD, billed <nil> , tax <nil> <nil>, tip <nil>, employee 10",
		},
		{"Transaction Amount,Local Currency,Total Fare (Local Currency)", "20,USD,30", "20 USD, billed <nil> , tax <nil> <nil>, tip <nil>, employee 10"},
		{"Transaction Amount USD,Local Currency,Total Fare (Local Currency)", "20,EUR,30", "20 USD, billed 20 USD, tax <nil> <nil>, tip <nil>, employee <nil>"},
	} {
		l := onlyLine(t, essentials+c.columns+essentialCells+c.cells, statement.Options{})
		assert.Equal(t, c.want, fmt.Sprintf("%v %s, billed %v %s, tax %v %v, tip %v, employee %v",
			l.Amount, l.Currency, l.AccountAmount, l.AccountCurrency, l.Tax, l.AccountTax, l.Tip, l.EmployeePaid), c.columns)
	}
}

func TestOtherSpellingsOfNames(t *testing.T) {
	line := onlyLine(t, essentials+"Transaction Amount USD,First name,Surname,Programme,Uber Fare Invoice#,Network Transaction Id,Voucher Campaign ID"+
		essentialCells+"1,A,B,P,I,N,V", statement.Options{})
	assert.Equal(t, "A B P I N V", strings.Join([]string{line.FirstName, line.LastName, line.ProgramName, line.InvoiceNumber, line.NetworkTransactionID, line.VoucherCampaignID}, " "))
}

func TestFeesAndPaymentsAreNoOrders(t *testing.T) {
	for kind, id := range map[string]string{"Service & Technology Fee": "Other - a1", "Payment": "OTHER - a1", "Admin Fee": "a1", "Credit": "Other - a1"} {
		line := onlyLine(t, header+id+",2026-09-13 13:53:40,"+kind+",5,USD,", statement.Options{})
		assert.Equal(t, [2]string{"", id}, [2]string{line.OrderID, line.Reference}, kind)
	}
	assert.Equal(t, "Other - a1", onlyLine(t, header+"Other \u2013 a1,2026-09-13 13:53:40,Credit,5,USD,", statement.Options{}).Reference, "autocorrected")
}

func TestAnyLanguage(t *testing.T) {
	const file = "会社:,例\n\n乗車,日時,種類,金額,通貨,請求 EUR,備考\no1,2026-09-13 13:53:40,Fare,1200,JPY,7.50,空港\no2,2026-09-13 14:00:00,Fare,900,JPY,5.60,--\n"
	_, _, err := read(file, statement.Options{})
	var fault *statement.Error
	require.ErrorAs(t, err, &fault)
	assert.ErrorContains(t, err, "line 3: the header lacks")
	assert.ErrorContains(t, err, "--column order_id=HEADER --column booked_at=HEADER")
	assert.Equal(t, []string{"order_id", "booked_at", "transaction_type", "amount", "currency"}, fault.Missing)
	assert.Equal(t, statement.UnreadColumn{Header: "金額", Examples: []string{"1200", "900"}}, fault.Unread[3])

	chosen, err := statement.ParseChoices([]string{"order_id=乗車", "booked_at=日時", "Transaction_Type = 種類", "amount=金額", "currency=通貨", "account_amount=請求 EUR"})
	require.NoError(t, err)
	read1, lines, err := read(file, statement.Options{Chosen: chosen})
	require.NoError(t, err)
	assert.Equal(t, "1200 JPY 7.5 EUR", fmt.Sprint(lines[0].Line.Amount, " ", lines[0].Line.Currency, " ", lines[0].Line.AccountAmount, " ", lines[0].Line.AccountCurrency))
	assert.Equal(t, []statement.UnreadColumn{{Header: "備考", Examples: []string{"空港"}}}, read1.Unread)

	read2, remembered, err := read(file, statement.Options{Remembered: []statement.Choices{statement.Choices(*read1.Statement.Columns)}})
	require.NoError(t, err)
	assert.Equal(t, lines, remembered)
	assert.Contains(t, read2.Notes[0], `amount from "金額"`)
}

func TestAChoiceOverrulesANameButARememberedOneDoesNot(t *testing.T) {
	const file = essentials + "Transaction Amount USD,City,Ort" + essentialCells + "1,known,chosen"
	choice := statement.Choices{"city": "ort"}
	assert.Equal(t, "chosen", onlyLine(t, file, statement.Options{Chosen: choice}).City)
	assert.Equal(t, "known", onlyLine(t, file, statement.Options{Remembered: []statement.Choices{choice}}).City)
	line := onlyLine(t, file, statement.Options{Remembered: []statement.Choices{{"country": "Ort"}, {"expense_code": "Ort"}}})
	assert.Equal(t, [2]string{"chosen", ""}, [2]string{line.Country, line.ExpenseCode}, "the latest choice counts")
}

func TestBadChoicesAreNamed(t *testing.T) {
	for want, values := range map[string][]string{
		"MEANING=HEADER": {"amount"}, "is not a meaning": {"price=Preis"}, "twice": {"city=A", "city=B"}, "voucher codes": {"expense_memo=Código do voucher"},
	} {
		_, err := statement.ParseChoices(values)
		assert.ErrorContains(t, err, want)
	}
	_, _, err := read(essentials+"Betrag"+essentialCells+"1", statement.Options{Chosen: statement.Choices{"account_amount": "Betrag"}})
	assert.ErrorContains(t, err, "--column account_currency=HEADER")
}

func TestEveryCellIsKeptAndCodesStaySecret(t *testing.T) {
	const names = essentials + "Transaction Amount USD,Distance (mi),Voucher Code,Voucher Program"
	file, lines, err := read(names+essentialCells+`1.50 ,--,ZQX7K2,Offsite `, statement.Options{})
	require.NoError(t, err)
	var event struct {
		Row struct {
			Layout struct{ Header []string }
			Cells  []string
			Codes  []string `json:"code_texts"`
		}
	}
	require.NoError(t, json.Unmarshal([]byte(lines[0].Body), &event))
	assert.Equal(t, strings.Split(names, ","), event.Row.Layout.Header)
	assert.Equal(t, []string{"o1", "2026-09-13 13:53:40", "Fare", "1.50 ", "--", "", "Offsite "}, event.Row.Cells)
	assert.Equal(t, []string{"ZQX7K2"}, event.Row.Codes)
	assert.NotContains(t, fmt.Sprint(uber.MaskCodes([]string{lines[0].Body}), file.Unread, *lines[0].Line), "ZQX7K2")
}

func TestAReplayReadsTheCellsAnew(t *testing.T) {
	// As stored by a release that did not know "Surname", and so gave the line no last name.
	reading, err := statement.Source{}.Read(&events.Envelope{Body: []byte(`{"environment":"production","row":{"key":"k-1","statement_id":"s","edition":7,` +
		`"line_number":2,"layout":{"header":["Trip ID","Transaction Timestamp (UTC)","Art","Transaction Amount EUR","Surname"],` +
		`"columns":{"transaction_type":"Art"},"date_order":"dmy","decimal_mark":"comma"},"cells":["o1","01/02/2026 10:00","Fare","1.234","B"]}}`)})
	require.NoError(t, err)
	line := reading.Facts.StatementLine
	assert.Equal(t, "k-1 7 B 1234 February", fmt.Sprintf("%s %d %s %s %s", reading.Key, line.Edition, line.LastName, line.Amount, line.BookedAt.Time().Month()))
}
