package voucher

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dustin/go-humanize/english"
	"github.com/shopspring/decimal"
)

// GreatestSpend is what the issuer pays if every voucher is used to the full.
// It is nil where the program sets no bound. Reason shows the sum, or says what is missing.
func (p *Program) GreatestSpend() (spend *Number, reason string) {
	vouchers := max(p.Codes, p.Redemptions)
	factors := []string{english.Plural(int(vouchers), "voucher", "")}
	total := decimal.NewFromInt(vouchers)
	if periods, unit := p.periods(); unit != "" {
		factors = append(factors, english.Plural(periods, unit, ""))
		total = total.Mul(decimal.NewFromInt(int64(periods)))
	}
	switch {
	case !p.PeriodMaxCredit.IsZero():
		factors = append(factors, p.Money(p.PeriodMaxCredit)+" of credit")
		total = total.Mul(p.PeriodMaxCredit.Decimal)
	case p.PeriodMaxTrips > 0:
		factors = append(factors, english.Plural(int(p.PeriodMaxTrips), "trip", ""), p.Money(p.TripMaxAmount))
		total = total.Mul(decimal.NewFromInt(p.PeriodMaxTrips)).Mul(p.TripMaxAmount.Decimal)
	default:
		return nil, "nothing limits the number of trips; set value_per_period_max_trips or value_per_period_max_credit"
	}
	return &Number{total}, strings.Join(factors, " × ")
}

// Split is who pays what of one fare.
type Split struct {
	Fare   Number `json:"fare"`
	Issuer Number `json:"issuer_pays"`
	Rider  Number `json:"rider_pays"`
}

// Split divides the first fare of a period, when all of a voucher's credit is left.
func (p *Program) Split(fare decimal.Decimal) Split {
	share := decimal.Max(fare.Sub(p.TripDeductible.Decimal), decimal.Zero).Mul(p.issuerShare()).Round(p.decimals)
	issuer := decimal.Min(share, p.tripLimit())
	return Split{Fare: Number{fare}, Issuer: Number{issuer}, Rider: Number{fare.Sub(issuer)}}
}

// ExampleSplits are fares below, at and above the one that uses up the limit.
func (p *Program) ExampleSplits() []Split {
	atLimit := p.tripLimit().Div(p.issuerShare()).RoundCeil(p.decimals).Add(p.TripDeductible.Decimal)
	fares := []decimal.Decimal{atLimit}
	for _, percent := range []int64{25, 50, 150} {
		fares = append(fares, atLimit.Mul(decimal.New(percent, -2)).Ceil())
	}
	if !p.TripDeductible.IsZero() {
		fares = append(fares, p.TripDeductible.Decimal)
	}
	slices.SortFunc(fares, decimal.Decimal.Cmp)
	var splits []Split
	for _, fare := range slices.CompactFunc(fares, decimal.Decimal.Equal) {
		splits = append(splits, p.Split(fare))
	}
	return splits
}

func (p *Program) issuerShare() decimal.Decimal {
	return decimal.New(cmp.Or(p.TripPercentage, wholeFare), -2)
}

// tripLimit is the cap or the credit, whichever is set and lower.
func (p *Program) tripLimit() decimal.Decimal {
	if p.TripMaxAmount.IsZero() || (!p.PeriodMaxCredit.IsZero() && p.PeriodMaxCredit.LessThan(p.TripMaxAmount.Decimal)) {
		return p.PeriodMaxCredit.Decimal
	}
	return p.TripMaxAmount.Decimal
}
