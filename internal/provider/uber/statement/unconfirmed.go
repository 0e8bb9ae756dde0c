package statement

import (
	"regexp"
	"strings"

	"github.com/tallyhook/tallyhook/internal/money"
)

// The names of a file's columns. One real English file confirms some. The rest
// are UNCONFIRMED: they come from Uber's help page and from other importers.
// Every pattern here is matched with what bareName leaves of a name.

var fieldsByName = func() map[string]field {
	byName := map[string]field{}
	for meaning, names := range map[field][]string{
		orderID:              {"Trip/Eats ID", "Trip ID", "ID da viagem/Uber Eats"},
		bookedAt:             {"Transaction Timestamp (UTC)", "Registro de data e hora da transação (UTC)"},
		transactionType:      {"Transaction Type", "Tipo de transação"},
		localCurrency:        {"Local Currency Code", "Local Currency", "Código da moeda local"},
		localAmount:          {"Transaction Amount"},
		employeePaid:         {"Payments made by employees/guests (local currency)"},
		totalFare:            {"Total Fare (Local Currency)"},
		expenseCode:          {"Expense Code", "Código da despesa"},
		expenseMemo:          {"Expense Memo", "Detalhamento da despesa"},
		firstName:            {"First Name", "Nome"},
		lastName:             {"Last Name", "Surname", "Sobrenome"},
		email:                {"Email"},
		employeeID:           {"Employee ID", "ID do funcionário"},
		groupName:            {"Group", "Grupo"},
		programName:          {"Program", "Programme", "Programa"},
		service:              {"Service", "Serviço"},
		city:                 {"City", "Cidade"},
		country:              {"Country", "País"},
		paymentMethod:        {"Payment Method", "Forma de pagamento"},
		invoiceNumber:        {"Invoice Number", "Uber Fare Invoice#", "Fatura de preço da Uber n.º"},
		networkTransactionID: {"Network Transaction Id"},
		voucherCampaignID:    {"Voucher Campaign ID", "ID da campanha de vouchers"},
	} {
		for _, name := range names {
			byName[bareName(name)] = meaning
		}
	}
	return byName
}()

// inCurrency is the part of a name that says "local currency", or gives the account's code.
const inCurrency = `(?:in|em)?(localcurrency|moedalocal|[a-z]{3})`

var moneyNames = []struct {
	pattern        *regexp.Regexp
	local, account field
}{
	{regexp.MustCompile(`^(?:transactionamount|valordatransacao)` + inCurrency + `(?:incltaxes)?$`), localAmount, accountAmount},
	{regexp.MustCompile(`^(?:taxes|totaltaxes|totaldeimpostos|impostostotais)` + inCurrency + `$`), localTax, accountTax},
	{regexp.MustCompile(`^(?:tips?|valorextra)` + inCurrency + `(?:(?:in|ex)cl[a-z]*tax[a-z]*)?$`), localTip, accountTip},
}

var (
	// A column that mentions vouchers, in any language known to us, may hold codes unless it is one of the harmless.
	voucherName         = regexp.MustCompile(`voucher|gutschein|coupon|cupon|cupom|promo`)
	harmlessVoucherName = regexp.MustCompile(`program|campaign|campanha|campana|campagne|kampagne`)
	codeName            = regexp.MustCompile(`code|codigo|link`)
)

// mayHoldCodes reports whether a column may hold voucher codes, which are secret.
func mayHoldCodes(name string) bool {
	name = bareName(name)
	return voucherName.MatchString(name) && (codeName.MatchString(name) || !harmlessVoucherName.MatchString(name))
}

// fieldOf also returns the account's currency, if the name has it.
func fieldOf(name string) (meaning field, currency string, known bool) {
	name = bareName(name)
	if meaning, known = fieldsByName[name]; known {
		return meaning, "", true
	}
	for _, kind := range moneyNames {
		switch parts := kind.pattern.FindStringSubmatch(name); {
		case parts == nil:
		case len(parts[1]) > len("USD"):
			return kind.local, "", true
		default:
			currency = strings.ToUpper(parts[1])
			_, known = money.Decimals(currency)
			return kind.account, currency, known
		}
	}
	return 0, "", false
}

const (
	typeFare    = "fare"
	typePayment = "payment"
)

// knownTypes stay English in every language.
var knownTypes = []string{typeFare, "tip", "adjustment", "service & technology fee", "admin fee", typePayment}
