package uber

import (
	"strconv"
	"strings"
)

const (
	// Anything shorter would be found all over a body by chance.
	shortestCode = 4
	longestCode  = 64
)

// codeSet is a trie, as a distribution has 30,000 codes to look for. Node 0 is the root.
type codeSet map[codeEdge]codeNode

type codeEdge struct {
	from int32
	char byte
}

type codeNode struct {
	id     int32
	isCode bool
}

// addFrom takes each word of a secret value for a code. Of a link, the scheme and host are no secret.
func (s codeSet) addFrom(value string) {
	var plain strings.Builder
	for at := 0; at < len(value) && plain.Len() < 16*longestCode; {
		var char byte
		char, at = unescape(value, at)
		plain.WriteByte(char)
	}
	text := plain.String()
	if _, address, isLink := strings.Cut(text, "://"); isLink {
		_, text, _ = strings.Cut(address, "/")
	}
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return r < 0x80 && !isWord(byte(r)) }) {
		if len(word) >= shortestCode {
			s.add(word[:min(len(word), longestCode)])
		}
	}
}

func (s codeSet) add(code string) {
	var from int32
	for i := range len(code) {
		edge := codeEdge{from, code[i]}
		node, known := s[edge]
		if !known {
			node.id = int32(len(s)) + 1
		}
		node.isCode = node.isCode || i == len(code)-1
		s[edge], from = node, node.id
	}
}

// find returns where codes occur in any spelling, and where the text breaks off within one.
func (s codeSet) find(text string) []span {
	var found []span
	for start := 0; start < len(text) && len(s) > 0; _, start = unescape(text, start) {
		end := start
		for at, length, from := start, 1, int32(0); at < len(text); length++ {
			var char byte
			char, at = unescape(text, at)
			node, known := s[codeEdge{from, char}]
			if !known {
				break
			}
			if from = node.id; node.isCode || (at == len(text) && length >= shortestCode) {
				end = at
			}
		}
		if last := len(found) - 1; last >= 0 && start < found[last].end {
			found[last].end = max(found[last].end, end)
		} else if end > start {
			found = append(found, span{start, end})
		}
	}
	return found
}

// unescape returns the character at a place, in lower case, and where the next
// one begins. It sees through the escapes of URLs and of JSON, however deeply
// nested, and through the zero bytes of UTF-16.
func unescape(text string, at int) (char byte, next int) {
	for next = at; next < len(text)-1 && (text[next] == '\\' || text[next] == 0); {
		next++
	}
	escaped := next > at && text[next-1] == '\\'
	char, next = text[next], next+1
	switch {
	case escaped && (char == 'n' || char == 'r' || char == 't'):
		char = ' '
	case escaped && char == 'u' && strings.HasPrefix(text[next:], "00"):
		char, next = hexPair(text, next+2, char, next)
	case char == '%':
		char, next = hexPair(text, next, char, next)
	}
	if char >= 'A' && char <= 'Z' {
		char += 'a' - 'A'
	}
	return char, next
}

// hexPair reads two digits, or else returns the fallback.
func hexPair(text string, at int, fallback byte, fallbackNext int) (byte, int) {
	if at+2 <= len(text) {
		if value, err := strconv.ParseUint(text[at:at+2], 16, 8); err == nil {
			return byte(value), at + 2
		}
	}
	return fallback, fallbackNext
}
