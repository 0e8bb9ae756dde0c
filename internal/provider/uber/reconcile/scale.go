package reconcile

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

// factorsSQL gives each currency's commonest ratio of the larger amount to the
// smaller. Floats will do: it is rounded to three digits, and is only a hint.
const factorsSQL = `WITH toFloat64(assumeNotNull(receipt_amount)) / toFloat64(assumeNotNull(statement_amount)) AS ratio,
		greatest(ratio, 1 / ratio) AS larger,
		exp10(floor(log10(larger))) AS magnitude
	SELECT currency, toBool(ratio > 1) AS receipt_larger, round(round(larger / magnitude, 2) * magnitude, 2) AS factor, count() AS orders
	FROM ` + rowsOfFiles + ` AND verdict = 'amount_differs' AND sign(receipt_amount) * sign(statement_amount) = 1
	GROUP BY currency, receipt_larger, factor ORDER BY currency, orders DESC, factor DESC LIMIT 1 BY currency`

type commonFactor struct {
	Currency      string  `ch:"currency"`
	ReceiptLarger bool    `ch:"receipt_larger"`
	Factor        float64 `ch:"factor"`
	Orders        uint64  `ch:"orders"`
}

func (f commonFactor) text() string { return strconv.FormatFloat(f.Factor, 'f', -1, 64) }

// isScaleError asks more of a factor that is no power of ten, as a few orders with a 20% tip share one too.
func (f commonFactor) isScaleError(report consoleapi.CurrencyReport) bool {
	orders, differing := int(f.Orders), report.AmountDiffers.Orders
	if f.Factor >= 10 && strings.TrimRight(f.text(), "0") == "1" {
		return 2*orders >= differing
	}
	return f.Factor > 1 && orders >= 3 && 2*orders > differing+report.Matched.Orders+report.Recovered.Orders
}

// explainAmounts names the likely causes of amounts that differ.
func (b *Books) explainAmounts(ctx context.Context, scope Scope, currencies []consoleapi.CurrencyReport) (notes []string, err error) {
	if suggestion, err := b.suggestFormat(ctx, scope); err != nil {
		return nil, err
	} else if suggestion != "" {
		notes = append(notes, suggestion)
	}
	var factors []commonFactor
	if err := b.conn.Select(ctx, &factors, factorsSQL, scope.parameters()...); err != nil {
		return nil, err
	}
	mayBeTips := false
	for _, report := range currencies {
		at := slices.IndexFunc(factors, func(factor commonFactor) bool { return factor.Currency == report.Currency })
		if at < 0 {
			continue
		}
		factor := factors[at]
		if !factor.isScaleError(report) {
			mayBeTips = true
			continue
		}
		larger, smaller := "statement", "receipt"
		if factor.ReceiptLarger {
			larger, smaller = smaller, larger
		}
		notes = append(notes, fmt.Sprintf("Likely scale error in %s: for %s the %s is %s times the %s. "+
			"The scale of Uber's receipt amounts is unconfirmed; `tallyhook deliveries show ORDER` shows one as it came.",
			report.Currency, counted(int(factor.Orders), "order", "orders"), larger, factor.text(), smaller))
	}
	if mayBeTips {
		notes = append(notes, "A receipt includes later tips and adjustments. Where those are on a later statement, import that too.")
	}
	return notes, nil
}
