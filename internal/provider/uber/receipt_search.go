package uber

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/shopspring/decimal"
	"github.com/tidwall/gjson"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/money"
	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	maxSearchDepth  = 8
	maxSearchValues = 2000
)

// BilledReceipt is a receipt as it was fetched, with the total that a statement gives its order.
type BilledReceipt struct {
	Body     []byte
	Amount   decimal.Decimal
	Currency string
}

// Agreeing counts the receipts in which the format finds the statement's total.
func (f TotalFormat) Agreeing(receipts []BilledReceipt) (count int) {
	for _, receipt := range receipts {
		order, err := payload.Parse("the receipt", receipt.Body)
		if err != nil {
			continue
		}
		if amount, currency := f.read(order); amount != nil && currency == receipt.Currency && amount.Decimal().Equal(receipt.Amount) {
			count++
		}
	}
	return count
}

// Search returns the format that finds the statement's total in the most receipts. Of equals, it keeps as much of f as it can.
func (f TotalFormat) Search(receipts []BilledReceipt) TotalFormat {
	amounts, currencies := map[TotalFormat]int{}, map[string]int{}
	for _, receipt := range receipts {
		for path, text := range valuesOf(receipt.Body) {
			if strings.EqualFold(strings.TrimSpace(text), receipt.Currency) {
				currencies[path]++
			}
			for _, decimals := range receipt.scalesOf(text) {
				amounts[TotalFormat{AmountPath: path, Decimals: decimals}]++
			}
		}
	}
	if len(amounts) == 0 || len(currencies) == 0 {
		return f
	}
	best := slices.MaxFunc(slices.Collect(maps.Keys(amounts)), func(a, b TotalFormat) int {
		return cmp.Or(cmp.Compare(amounts[a], amounts[b]), compareNearness(a.AmountPath, b.AmountPath, f.AmountPath), cmp.Compare(a.Decimals, b.Decimals))
	})
	best.CurrencyPath = slices.MaxFunc(slices.Collect(maps.Keys(currencies)), func(a, b string) int {
		return cmp.Or(cmp.Compare(currencies[a], currencies[b]), compareNearness(a, b, best.AmountPath))
	})
	if kept := (TotalFormat{AmountPath: best.AmountPath, CurrencyPath: f.CurrencyPath, Decimals: best.Decimals}); kept.Agreeing(receipts) >= best.Agreeing(receipts) {
		return kept
	}
	return best
}

// scalesOf lists the decimals with which the text is the statement's total.
func (r BilledReceipt) scalesOf(text string) (scales []Decimals) {
	isTotal := func(amount events.Amount, err error) bool { return err == nil && amount.Decimal().Equal(r.Amount) }
	if isTotal(money.ParseMajor(text)) {
		scales = append(scales, 0)
	}
	if _, err := payload.ParseInteger(text); err != nil {
		return scales
	}
	for decimals := Decimals(1); decimals <= maxDecimals; decimals++ {
		if isTotal(money.ParseScaled(text, int(decimals))) {
			scales = append(scales, decimals)
		}
	}
	if decimals, known := money.Decimals(r.Currency); known && isTotal(money.ParseScaled(text, decimals)) {
		scales = append(scales, minorUnits)
	}
	return scales
}

// compareNearness ranks a path higher if more of it is shared with target, and then if it is shorter.
func compareNearness(a, b, target string) int {
	shared := func(path string) (length int) {
		for length < min(len(path), len(target)) && path[length] == target[length] {
			length++
		}
		return length
	}
	return cmp.Or(cmp.Compare(shared(a), shared(b)), cmp.Compare(len(b), len(a)), strings.Compare(b, a))
}

// valuesOf gives a document's numbers and texts by their paths, where a setting could name the path.
func valuesOf(body []byte) map[string]string {
	values := map[string]string{}
	var walk func(path string, value gjson.Result, depth int)
	walk = func(path string, value gjson.Result, depth int) {
		switch {
		case value.Type == gjson.Number:
			values[path] = value.Raw
		case value.Type == gjson.String:
			values[path] = value.Str
		case value.Type == gjson.JSON && depth < maxSearchDepth:
			value.ForEach(func(key, child gjson.Result) bool {
				if name := key.String(); plainPath.MatchString(name) && !strings.Contains(name, ".") {
					walk(strings.TrimPrefix(path+"."+name, "."), child, depth+1)
				}
				return len(values) < maxSearchValues
			})
		}
	}
	walk("", gjson.ParseBytes(body), 0)
	return values
}

// ChangesTo lists the settings, as NAME=value, that turn f into other.
func (f TotalFormat) ChangesTo(other TotalFormat) (settings []string) {
	for _, setting := range [][3]string{
		{amountPathSetting, f.AmountPath, other.AmountPath},
		{currencyPathSetting, f.CurrencyPath, other.CurrencyPath},
		{decimalsSetting, f.Decimals.String(), other.Decimals.String()},
	} {
		if setting[1] != setting[2] {
			settings = append(settings, config.Prefix+setting[0]+"="+setting[2])
		}
	}
	return settings
}
