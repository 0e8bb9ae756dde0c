package uber

import (
	"errors"
	"regexp"
	"strconv"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/money"
	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	amountPathSetting   = "UBER_RECEIPT_AMOUNT_PATH"
	currencyPathSetting = "UBER_RECEIPT_CURRENCY_PATH"
	decimalsSetting     = "UBER_RECEIPT_AMOUNT_DECIMALS"
)

// TotalFormat says where a receipt has its total. It is a setting, because Uber's format is UNCONFIRMED.
type TotalFormat struct {
	AmountPath, CurrencyPath string
	Decimals                 Decimals
}

// Decimals is how many of a whole number's digits come after the decimal point. With 0, the number may have a point of its own.
type Decimals int

const (
	// minorUnits stands for the decimals of the receipt's currency: 2 for USD, 0 for JPY.
	minorUnits     Decimals = -1
	minorUnitsName          = "minor"
	maxDecimals    Decimals = 9
)

func (d Decimals) String() string {
	if d == minorUnits {
		return minorUnitsName
	}
	return strconv.Itoa(int(d))
}

func parseDecimals(text string) (Decimals, error) {
	if text == minorUnitsName {
		return minorUnits, nil
	}
	number, err := config.Between(0, int(maxDecimals))(text)
	if err != nil {
		return 0, errors.New(err.Error() + ", or " + minorUnitsName)
	}
	return Decimals(number), nil
}

var plainPath = regexp.MustCompile(`^[\w-]+(\.[\w-]+)*$`)

func parsePath(text string) (string, error) {
	if !plainPath.MatchString(text) {
		return "", errors.New("is not names and array positions joined by dots, such as charges.0.total")
	}
	return text, nil
}

func (f *TotalFormat) declare(set *config.Set) {
	config.Add(set, &f.AmountPath, parsePath, config.Spec{Name: amountPathSetting, Default: receiptAmountPath, Help: "`path` of the total in a receipt"})
	config.Add(set, &f.CurrencyPath, parsePath, config.Spec{Name: currencyPathSetting, Default: receiptCurrencyPath, Help: "`path` of its currency"})
	config.Add(set, &f.Decimals, parseDecimals, config.Spec{
		Name: decimalsSetting, Default: Decimals(receiptAmountDecimals).String(),
		Help: "implied `decimals` of that total; 0 for major units, or " + minorUnitsName + " for those of the currency",
	})
}

// read notes in the document why there is no amount.
func (f TotalFormat) read(order payload.Document) (amount *events.Amount, currency string) {
	if currency = order.Currency(f.CurrencyPath); currency == "" && f.CurrencyPath == receiptCurrencyPath {
		currency = order.Currency(receiptOtherCurrencyPath)
	}
	decimals := int(f.Decimals)
	if f.Decimals == minorUnits {
		var known bool
		if decimals, known = money.Decimals(currency); !known && currency != "" {
			order.Note("the minor unit of " + currency + " is unknown")
			return nil, currency
		}
	}
	if f.Decimals == 0 {
		amount = order.Major(f.AmountPath)
	} else {
		amount = order.Scaled(f.AmountPath, decimals)
	}
	switch {
	case amount == nil:
		order.Require(f.AmountPath)
	case currency == "":
		// Amounts of unknown currency would be added to one another.
		order.Note("the amount has no currency")
		return nil, ""
	}
	return amount, currency
}
