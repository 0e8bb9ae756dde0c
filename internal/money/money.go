// Package money turns decimal text into exact amounts. No float is involved.
package money

import (
	"errors"
	"strconv"
	"strings"

	"github.com/bojanz/currency"
	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// Why text is not an amount. Each reads on from the name of a field.
var (
	ErrNotANumber = errors.New("is not a number")
	ErrOutOfRange = errors.New("is out of range (13 digits before the decimal point at most)")
	ErrNotWhole   = errors.New("is not a whole number")
	ErrTooPrecise = errors.New("has more than 5 decimal places")
)

// wholeDigits always fit an Amount.
const wholeDigits = 13

// These keep text like 1e999999999 from costing time and memory.
const (
	maxLength   = 64
	maxExponent = 64
)

var (
	limit = events.MaxAmount.Decimal()
	// floatNoise is the most that a provider's binary float is taken to be off by.
	floatNoise = decimal.New(1, -9)
)

// ParseMajor reads an amount in major units, such as 12.99. The residue of a
// binary float, as in 0.30000000000000004, is dropped; real extra digits are an error.
func ParseMajor(text string) (events.Amount, error) {
	whole, fraction, _ := strings.Cut(text, ".")
	if digits := whole + fraction; whole != "" && len(fraction) <= events.AmountDecimals && len(digits) <= wholeDigits && strings.Trim(digits, "0123456789") == "" {
		return ParseScaled(digits, len(fraction))
	}
	value, err := parse(text)
	if err != nil {
		return 0, err
	}
	rounded := value.Round(events.AmountDecimals)
	if value.Sub(rounded).Abs().GreaterThan(floatNoise) {
		return 0, ErrTooPrecise
	}
	return fit(rounded)
}

// ParseScaled reads a whole number of units that have the given number of
// decimals: 1999 with 2 decimals is 19.99.
func ParseScaled(text string, decimals int) (events.Amount, error) {
	// Nearly every amount is a few plain digits, which need no big numbers.
	if len(text) <= wholeDigits && decimals <= events.AmountDecimals {
		if units, err := strconv.ParseInt(text, 10, 64); err == nil {
			for range events.AmountDecimals - decimals {
				units *= 10
			}
			return events.Amount(units), nil
		}
	}
	value, err := parse(text)
	if err != nil {
		return 0, err
	}
	if !value.IsInteger() {
		return 0, ErrNotWhole
	}
	major := value.Shift(int32(-decimals))
	if !major.Shift(events.AmountDecimals).IsInteger() {
		return 0, ErrTooPrecise
	}
	return fit(major)
}

// Decimals returns the minor-unit digits of an upper-case ISO 4217 code.
func Decimals(code string) (decimals int, known bool) {
	digits, known := currency.GetDigits(code)
	return int(digits), known && code != ""
}

func parse(text string) (decimal.Decimal, error) {
	text = strings.TrimSpace(text)
	if len(text) > maxLength {
		return decimal.Zero, ErrOutOfRange
	}
	value, err := decimal.NewFromString(text)
	// The library joins the digits around the point, and so would accept ".-5".
	if err != nil || strings.Contains(text, ".-") || strings.Contains(text, ".+") {
		return decimal.Zero, ErrNotANumber
	}
	switch {
	case value.Exponent() > maxExponent:
		return decimal.Zero, ErrOutOfRange
	case value.Exponent() < -maxExponent:
		return decimal.Zero, ErrTooPrecise
	}
	return value, nil
}

func fit(major decimal.Decimal) (events.Amount, error) {
	if major.Abs().GreaterThan(limit) {
		return 0, ErrOutOfRange
	}
	return events.Amount(major.Shift(events.AmountDecimals).IntPart()), nil
}
