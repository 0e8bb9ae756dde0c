package statement

import (
	"errors"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"

	"github.com/tallyhook/tallyhook/internal/money"
	"github.com/tallyhook/tallyhook/pkg/events"
)

var (
	errNotAnAmount = errors.New("is not an amount")

	// groupedWhole allows the Indian 12,34,567 too.
	groupedWhole = regexp.MustCompile(`^[1-9]\d{0,2}(_\d{2,3})*_\d{3}$`)
	exponent     = regexp.MustCompile(`[eE][-+]?\d+$`)
	// currencySign is such as $, €, R$ or US$.
	currencySign = regexp.MustCompile(`^[A-Z]{0,2}\p{Sc}$`)
)

// number is an amount's text without its sign and currency.
type number struct {
	negative bool
	// digits may hold points, commas, and _ for any other mark between thousands.
	digits   string
	exponent string
}

// splitNumber takes off what spreadsheets put around an amount in the given currency.
func splitNumber(text, currency string) (number, error) {
	if utf8.RuneCountInString(text) < len(text) { // Folding is slow, and leaves ASCII as it is.
		text = width.Fold.String(text)
	}
	first := strings.IndexAny(text, "0123456789.,")
	last := strings.LastIndexAny(text, "0123456789")
	if first < 0 || last < first {
		return number{}, errNotAnAmount
	}
	var n number
	var ok bool
	if n.negative, ok = readAffixes(text[:first], text[last+1:], currency); !ok {
		return n, errNotAnAmount
	}
	n.digits = text[first : last+1]
	if strings.ContainsAny(n.digits, "eE") {
		n.exponent = exponent.FindString(n.digits)
		n.digits = strings.TrimSuffix(n.digits, n.exponent)
	}
	n.digits = strings.Map(func(char rune) rune {
		if unicode.IsSpace(char) || char == '\'' || char == '’' {
			return '_'
		}
		return char
	}, n.digits)
	if strings.Trim(n.digits, "0123456789.,_") != "" {
		return n, errNotAnAmount
	}
	return n, nil
}

func readAffixes(before, after, currency string) (negative, ok bool) {
	if before == "" && after == "" {
		return false, true
	}
	var signs, rest strings.Builder
	// A leading apostrophe keeps a spreadsheet from taking -5 for a formula.
	for _, char := range strings.TrimPrefix(before, "'") + "0" + after {
		switch {
		case strings.ContainsRune("-−–", char):
			signs.WriteByte('-')
		case strings.ContainsRune("+()0", char):
			signs.WriteRune(char)
		case !unicode.IsSpace(char):
			rest.WriteRune(char)
		}
	}
	if label := rest.String(); label != "" && label != currency && !currencySign.MatchString(label) {
		return false, false
	}
	switch signs.String() {
	case "0", "+0":
		return false, true
	case "-0", "0-", "(0)":
		return true, true
	default:
		return false, false
	}
}

// mark returns the decimal mark that the number shows, if any. If it is not
// certain, the mark that the number holds may as well be one between thousands.
func (n number) mark() (mark DecimalMark, certain bool) {
	at := strings.LastIndexAny(n.digits, ".,")
	if at < 0 {
		return "", false
	}
	mark, other := Point, Comma
	if n.digits[at] == ',' {
		mark, other = Comma, Point
	}
	whole, fraction := n.digits[:at], n.digits[at+1:]
	if strings.IndexByte(whole, n.digits[at]) >= 0 {
		// A repeated mark is between thousands, or else this is no number and shows nothing.
		if _, err := n.amount(other); err != nil {
			return "", false
		}
		return other, true
	}
	return mark, len(fraction) != 3 || whole == "" || len(whole) > 3 || whole[0] == '0' || n.exponent != ""
}

func (n number) amount(mark DecimalMark) (events.Amount, error) {
	decimals, thousands := ".", ","
	if mark == Comma {
		decimals, thousands = ",", "."
	}
	whole, fraction, _ := strings.Cut(n.digits, decimals)
	whole = strings.ReplaceAll(whole, thousands, "_")
	if strings.ContainsAny(fraction, ".,_") || (strings.Contains(whole, "_") && !groupedWhole.MatchString(whole)) {
		return 0, errNotAnAmount
	}
	amount, err := money.ParseMajor("0" + strings.ReplaceAll(whole, "_", "") + "." + fraction + "0" + n.exponent)
	if n.negative {
		amount = -amount
	}
	return amount, err
}

// parseAmount uses the file's mark only where the amount does not show its own.
func parseAmount(text string, mark DecimalMark, currency string) (events.Amount, error) {
	number, err := splitNumber(text, currency)
	if err != nil {
		return 0, err
	}
	if own, certain := number.mark(); certain {
		mark = own
	}
	return number.amount(mark)
}
