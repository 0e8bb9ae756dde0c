package voucher

import (
	"errors"
	"fmt"
	"net/mail"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/internal/money"
	"github.com/tallyhook/tallyhook/internal/suggest"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// These are the parsers for read.
const maxDecimals = 20

var (
	// The bounds keep text like 1e999999999 from costing time and memory.
	plainNumber = regexp.MustCompile(`^[+-]?(\d{1,20}(\.\d{0,20})?|\.\d{1,20})([eE][+-]?\d{1,2})?$`)
	// groupedNumber is a thousand or more in much of the world.
	groupedNumber = regexp.MustCompile(`^[1-9]\d{0,2}\.\d{3}$`)
)

func parseNumber(text string) (Number, error) {
	if !plainNumber.MatchString(text) {
		return Number{}, errors.New("is not a plain number such as 1250 or 12.5: no unit, no grouping, and a point for decimals")
	}
	value, err := decimal.NewFromString(text)
	return Number{value}, err
}

// parseQuantity reads a number that has at most the given decimals.
func parseQuantity(text string, decimals int32) (Number, error) {
	value, err := parseNumber(text)
	switch {
	case err != nil:
		return value, err
	case decimals < 3 && groupedNumber.MatchString(text):
		return value, fmt.Errorf("could mean %s or %s; write the one you mean", value, value.Shift(3))
	case decimals == 0 && !value.IsInteger():
		return value, money.ErrNotWhole
	case !value.Shift(decimals).IsInteger():
		return value, fmt.Errorf("has more than %d decimal places", decimals)
	case value.Abs().GreaterThan(events.MaxAmount.Decimal()):
		return value, money.ErrOutOfRange
	}
	return value, nil
}

func wholeNumber(least, most int64) func(string) (int64, error) {
	return func(text string) (int64, error) {
		value, err := parseQuantity(text, 0)
		if err == nil && (value.IntPart() < least || value.IntPart() > most) {
			err = fmt.Errorf("is not from %d to %d", least, most)
		}
		return value.IntPart(), err
	}
}

func (p *Program) parseDeductible(text string) (Number, error) {
	value, err := parseQuantity(text, p.decimals)
	if err == nil && value.IsNegative() {
		err = errors.New("is negative")
	}
	return value, err
}

func (p *Program) parseLimit(text string) (Number, error) {
	value, err := parseQuantity(text, p.decimals)
	if err == nil && !value.IsPositive() {
		err = errors.New("is not above 0")
	}
	return value, err
}

func degrees(most int64) func(string) (Number, error) {
	return func(text string) (Number, error) {
		value, err := parseNumber(text)
		if err == nil && value.Abs().GreaterThan(decimal.NewFromInt(most)) {
			err = fmt.Errorf("is not from -%d to %[1]d degrees", most)
		}
		return Number{value.Round(maxDecimals)}, err
	}
}

func parseRadius(text string) (Number, error) {
	const leastMetres = 20
	value, err := parseQuantity(text, 2)
	if err == nil && value.LessThan(decimal.NewFromInt(leastMetres)) {
		err = fmt.Errorf("is less than %d metres", leastMetres)
	}
	return value, err
}

func oneOf(choices ...string) func(string) (string, error) {
	return func(text string) (string, error) {
		if choice := strings.ToUpper(text); slices.Contains(choices, choice) {
			return choice, nil
		}
		return "", errors.New("is not one of " + strings.Join(choices, ", ") + suggest.Hint(text, choices))
	}
}

func parseText(text string) (string, error) {
	if strings.ContainsFunc(text, func(char rune) bool { return unicode.IsControl(char) && !unicode.IsSpace(char) }) {
		return "", errors.New("holds a control character")
	}
	return text, nil
}

func parseCurrency(text string) (string, error) {
	code := strings.ToUpper(text)
	if _, known := money.Decimals(code); !known {
		return "", errors.New("is not an ISO 4217 code such as USD")
	}
	return code, nil
}

func parseEmail(text string) (string, error) {
	if address, err := mail.ParseAddress(text); err != nil || address.Address != text {
		return "", errors.New("is not a plain email address")
	}
	return text, nil
}
