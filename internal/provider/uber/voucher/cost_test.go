package voucher_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tallyhook/tallyhook/internal/provider/uber/voucher"
)

func TestGreatestSpend(t *testing.T) {
	for lines, want := range map[string]string{
		"value_per_period_max_trips: 3":                                                                                   "599.70 USD = 10 vouchers × 3 trips × 19.99 USD",
		"value_per_period_max_credit: 50":                                                                                 "500.00 USD = 10 vouchers × 50.00 USD of credit",
		"value_per_period_max_trips: 1|value_recurrence_period: DAILY":                                                    "599.70 USD = 10 vouchers × 3 days × 1 trip × 19.99 USD",
		"value_per_period_max_credit: 5|value_recurrence_period: DAILY|ends_at: 2027-02-03 00:00":                         "100.00 USD = 10 vouchers × 2 days × 5.00 USD of credit",
		"value_per_period_max_credit: 5|value_recurrence_period: MONTHLY|ends_at: 2028-01-01":                             "600.00 USD = 10 vouchers × 12 months × 5.00 USD of credit",
		"value_per_period_max_credit: 5|code_scheme: SINGLE_CODE_MULTI_REDEEM|number_of_codes: 1|redemptions_per_code: 7": "35.00 USD = 7 vouchers × 5.00 USD of credit",
	} {
		program := parse(t, with(strings.Split(lines, "|")...))
		spend, reason := program.GreatestSpend()
		require.NotNil(t, spend, lines)
		assert.Equal(t, want, program.Money(*spend)+" = "+reason)
	}
	spend, reason := parse(t, plainYAML).GreatestSpend()
	assert.Nil(t, spend)
	assert.Contains(t, reason, "nothing limits the number of trips")
}

func TestSplitFollowsUbersExamples(t *testing.T) {
	for lines, issuerPays := range map[string]map[int64]string{
		"value_per_trip_deductible: 2|value_per_trip_max_amount: 30": {1: "0", 2: "0", 10: "8", 32: "30", 40: "30"},
		"value_per_trip_percentage: 20|value_per_trip_max_amount: 5": {10: "2", 30: "5"},
		"value_per_period_max_credit: 15":                            {10: "10", 30: "15"},
		"value_per_period_max_credit: 50|value_per_trip_max_amount:": {30: "30", 60: "50"},
	} {
		program := parse(t, with(strings.Split(lines, "|")...))
		for fare, want := range issuerPays {
			assert.Equal(t, want, program.Split(decimal.NewFromInt(fare)).Issuer.String(), "%s on %d", lines, fare)
		}
	}
}

func TestAmountsAreExactAndExampleFaresReachTheCap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		cents := rapid.Int64Range(1, 1e15-1).Draw(t, "cents")
		written := fmt.Sprintf("%d.%02d", cents/100, cents%100)
		percentage := rapid.IntRange(5, 100).Draw(t, "percentage")
		program, err := voucher.Parse(with("value_per_trip_max_amount: "+written, fmt.Sprint("value_per_trip_percentage: ", percentage)), now)
		require.NoError(t, err)
		require.Regexp(t, `"value_per_trip_max_amount":`+strings.TrimSuffix(strings.TrimRight(written, "0"), ".")+`[,}]`, string(program.JSON))

		splits := program.ExampleSplits()
		for _, split := range splits {
			require.True(t, split.Issuer.Add(split.Rider.Decimal).Equal(split.Fare.Decimal))
			require.False(t, split.Rider.IsNegative())
		}
		require.Equal(t, written+" USD", program.Money(splits[len(splits)-1].Issuer))
	})
}
