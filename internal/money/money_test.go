package money_test

import (
	"fmt"
	"math/big"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tallyhook/tallyhook/internal/money"
	"github.com/tallyhook/tallyhook/pkg/events"
)

func TestParseMajor(t *testing.T) {
	for text, want := range map[string]string{
		"19.99": "19.99", "100.0": "100", "-0.00001": "-0.00001", "1e3": "1000",
		"0.30000000000000004": "0.3", "9999999999999.99999": "9999999999999.99999",
	} {
		amount, err := money.ParseMajor(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, amount.String())
	}
	for text, want := range map[string]error{
		"": money.ErrNotANumber, "NaN": money.ErrNotANumber, "12,99": money.ErrNotANumber, ".-5": money.ErrNotANumber,
		"1e13": money.ErrOutOfRange, "1e15": money.ErrOutOfRange, "-1e40": money.ErrOutOfRange, "1e100": money.ErrOutOfRange,
		strings.Repeat("9", 1<<20): money.ErrOutOfRange, "0.000001": money.ErrTooPrecise, "1e-100": money.ErrTooPrecise, "1e999999999": money.ErrNotANumber,
	} {
		_, err := money.ParseMajor(text)
		assert.ErrorIs(t, err, want, "%.20s", text)
	}
}

func TestParseScaled(t *testing.T) {
	for _, c := range []struct {
		text     string
		decimals int
		want     string
	}{
		{"1999", 2, "19.99"}, {"1999", 0, "1999"}, {"1999", 3, "1.999"}, {"1000000", 5, "10"}, {"1999.0", 2, "19.99"},
		{"9007199254740993", 5, "90071992547.40993"},
	} {
		amount, err := money.ParseScaled(c.text, c.decimals)
		require.NoError(t, err)
		assert.Equal(t, c.want, amount.String())
	}
	_, err := money.ParseScaled("19.99", 2)
	require.ErrorIs(t, err, money.ErrNotWhole)
	_, err = money.ParseScaled("10000000000000", 0)
	require.ErrorIs(t, err, money.ErrOutOfRange)
}

func TestEveryPriceUpToAHundredIsExact(t *testing.T) {
	for cents := 1; cents <= 10_000; cents++ {
		amount, err := money.ParseMajor(fmt.Sprintf("%d.%02d", cents/100, cents%100))
		require.NoError(t, err)
		require.Equal(t, events.Amount(cents*1000), amount)
	}
}

func TestAnyAmountSurvivesBothSpellings(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := events.Amount(rapid.Int64Range(-int64(events.MaxAmount), int64(events.MaxAmount)).Draw(t, "amount"))
		major, err := money.ParseMajor(want.String())
		require.NoError(t, err)
		scaled, err := money.ParseScaled(strconv.FormatInt(int64(want), 10), events.AmountDecimals)
		require.NoError(t, err)
		assert.Equal(t, []events.Amount{want, want}, []events.Amount{major, scaled})
	})
}

func FuzzParseScaledAgreesWithRationals(f *testing.F) {
	for _, seed := range []string{"1999", "-5", "1.5e1", "1e18", ".-5", "0x10", "+7", "1_0", "9999999999999", "9999999999999999"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		amount, err := money.ParseScaled(text, 2)
		if err != nil {
			return
		}
		want, isNumber := new(big.Rat).SetString(strings.TrimSpace(text))
		require.True(t, isNumber)
		assert.Zero(t, want.Cmp(big.NewRat(int64(amount), 1000)))
		assert.LessOrEqual(t, max(amount, -amount), events.MaxAmount)
	})
}

func TestPlainDigitsReadLikeTheSameNumberWithAPoint(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		digits, decimals := rapid.StringMatching(`[-+]?[0-9]{1,20}`).Draw(t, "digits"), rapid.IntRange(0, events.AmountDecimals).Draw(t, "decimals")
		want, wantErr := money.ParseScaled(digits+".0", decimals)
		got, err := money.ParseScaled(digits, decimals)
		assert.Equal(t, want, got)
		assert.Equal(t, wantErr, err)
	})
}
