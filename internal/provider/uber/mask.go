package uber

import (
	"cmp"
	"slices"
	"strings"
)

// Mask stands in for a voucher code.
const Mask = "[masked]"

// secretKeys hold a code, or a link that redeems one. They are compared
// without case, and without the marks between their words.
var secretKeys = []string{"codetext", "codelink", "redemptionlink"}

// MaskCodes hides the voucher codes in texts that belong together: the values of the secret keys,
// and those values wherever else they occur in any of the texts. It does not parse JSON, because
// operators mostly look at broken bodies. If the end of a value is unclear, it masks too much.
func MaskCodes(texts []string) []string {
	codes := codeSet{}
	spans := make([][]span, len(texts))
	for i, text := range texts {
		spans[i] = secretValues(text)
		for _, value := range spans[i] {
			codes.addFrom(text[value.start:value.end])
		}
	}
	masked := make([]string, len(texts))
	for i, text := range texts {
		masked[i] = maskSpans(text, append(spans[i], codes.find(text)...))
	}
	return masked
}

type span struct{ start, end int }

func maskSpans(text string, spans []span) string {
	if len(spans) == 0 {
		return text
	}
	slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.start, b.start) })
	var covered strings.Builder
	covered.Grow(len(text))
	done := 0
	for i, secret := range spans {
		if i == 0 || secret.start > done {
			covered.WriteString(text[done:secret.start])
			covered.WriteString(Mask)
		}
		done = max(done, secret.end)
	}
	covered.WriteString(text[done:])
	return covered.String()
}

func secretValues(text string) []span {
	var values []span
	for at := 0; at < len(text); {
		keyEnd, isKey := secretKeyAt(text, at)
		if !isKey {
			_, at = unescape(text, at)
			continue
		}
		value := valueAfter(text, keyEnd)
		if value.end > value.start && text[value.start:value.end] != "null" {
			values = append(values, value)
		}
		// A value that has lost its closing quote can end within the next secret key, or just after it.
		at = max(keyEnd, value.end-longestKey)
	}
	return values
}

// longestKey is ample for a secret key of which every letter is escaped twice.
const longestKey = 160

func secretKeyAt(text string, start int) (end int, found bool) {
	first, _ := unescape(text, start)
	for _, key := range secretKeys {
		if first != key[0] {
			continue
		}
		for end = start; key != "" && end < min(len(text), start+longestKey); {
			char, next := unescape(text, end)
			if char == key[0] {
				key = key[1:]
			} else if char != '_' && char != '-' {
				break
			}
			end = next
		}
		if key == "" {
			return end, true
		}
	}
	return 0, false
}

// valueAfter returns the value that follows a key, without its quotes.
func valueAfter(text string, at int) span {
	// The rest of the key, such as the s of a plural, and its closing quote.
	for limit := min(len(text), at+longestKey); at < limit; {
		char, next := unescape(text, at)
		if isWord(char) {
			at = next
			continue
		}
		if isQuote(char) {
			at = next
		}
		break
	}
	separated := false
	for at < len(text) {
		char, next := unescape(text, at)
		switch {
		case char == ':' || char == '=':
			separated = true
		case isQuote(char):
			return quotedValue(text, text[at:next], next)
		case char == '[' || char == '{':
			return span{at, nestedValueEnd(text, at)}
		case char > ' ' && separated:
			return span{at, bareValueEnd(text, at)}
		case char > ' ':
			return span{at, at}
		}
		at = next
	}
	return span{at, at}
}

// quotedValue ends at a quote that is escaped like the opening one, and that
// has the end of a member behind it.
func quotedValue(text, quote string, start int) span {
	for at := start; at < len(text); {
		_, next := unescape(text, at)
		if text[at:next] == quote && endsMember(text, next) {
			return span{start, at}
		}
		at = next
	}
	return span{start, len(text)}
}

func endsMember(text string, at int) bool {
	for at < len(text) {
		var char byte
		if char, at = unescape(text, at); char > ' ' {
			return char == ',' || char == '}' || char == ']'
		}
	}
	return true
}

func nestedValueEnd(text string, at int) int {
	for depth := 0; at < len(text); {
		char, next := unescape(text, at)
		switch {
		case isQuote(char):
			next = skipString(text, text[at:next], next)
		case char == '[' || char == '{':
			depth++
		case char == ']' || char == '}':
			if depth--; depth == 0 {
				return next
			}
		}
		at = next
	}
	return len(text)
}

func skipString(text, quote string, at int) int {
	for at < len(text) {
		start := at
		if _, at = unescape(text, at); text[start:at] == quote {
			break
		}
	}
	return at
}

func bareValueEnd(text string, at int) int {
	if length := strings.IndexAny(text[at:], ",}]&\"\n"); length >= 0 {
		return at + length
	}
	return len(text)
}

func isQuote(char byte) bool { return char == '"' || char == '\'' }

func isWord(char byte) bool {
	return char >= 'a' && char <= 'z' || char >= '0' && char <= '9' || char == '_' || char == '-' || char >= 0x80
}
