package personal

import (
	"net/url"
	"regexp"
	"strings"
)

// addressPattern also finds an address in a URL. It takes too much rather than too little, and scrubToken trims it.
var addressPattern = regexp.MustCompile(`[\pL\pM\pN._%+'&=/-]+(?:@|%40)[\pL\pM\pN.-]+`)

func mayHoldAddress(text string) bool {
	return strings.Contains(text, "@") || strings.Contains(text, "%40") || strings.Contains(text, `\u0040`)
}

// Scrub replaces the addresses of erased people in a text.
func (p *People) Scrub(text string) string {
	switch {
	case p.Empty() || !mayHoldAddress(text):
		return text
	case p.Has(Address, text):
		return Erased
	}
	return addressPattern.ReplaceAllStringFunc(text, p.scrubToken)
}

// scrubToken tries each place at which an address could begin, as in "mail=ana@example.com" or "'ana@example.com".
func (p *People) scrubToken(token string) string {
	const longestAddress = 3 * 254 // With every character escaped.
	address := strings.TrimRight(token, ".-")
	for start := max(0, len(address)-longestAddress); start < len(address); start++ {
		if start > 0 && strings.IndexByte(`'&=/`, address[start-1]) < 0 && strings.Trim(address[:start], ".-") != "" {
			continue
		}
		unescaped, err := url.PathUnescape(address[start:])
		if p.Has(Address, address[start:]) || (err == nil && p.Has(Address, unescaped)) {
			return address[:start] + Erased + token[len(address):]
		}
	}
	return token
}
