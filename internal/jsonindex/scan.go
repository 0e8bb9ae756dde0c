package jsonindex

import (
	"bytes"
	"errors"
	"sync"
)

const (
	// maxDepth is that of encoding/json.
	maxDepth = 10000
	// maxValues keeps the index within 16 MiB, however densely a text packs them.
	maxValues      = 1 << 20
	maxSpareValues = 4096
)

// Why a text has no index. Each reads on from a name for the text.
var (
	ErrInvalid  = errors.New("is not valid JSON")
	ErrTooLarge = errors.New("holds more than 1,048,576 JSON values")
)

// failed stands in for a position once the text is found invalid.
const failed = -1

// index lists the values of a text in the order in which they begin.
type index struct {
	text    []byte
	entries []entry
	// escapes is set if any name or string has one.
	escapes bool
}

type entry struct {
	// name is the position of the opening quote of a member's name.
	name, start, end uint32
	// next is the first entry that is not within this one.
	next uint32
}

// Parse returns the text's one value. The text must be under 4 GiB, and must not change afterwards.
func Parse(text []byte) (Value, error) {
	x := spare.Get().(*index)
	*x = index{text: text, entries: x.entries[:0]}
	switch end := x.scanValue(0, x.skipSpace(0), 0); {
	case len(x.entries) > maxValues:
		return Value{}, ErrTooLarge
	case end == failed || x.skipSpace(end) != len(text):
		return Value{}, ErrInvalid
	}
	return Value{index: x}, nil
}

var spare = sync.Pool{New: func() any { return &index{entries: make([]entry, 0, 64)} }}

// Release lets a later Parse reuse the index. It is optional, and no Value of the text may be used after it.
func (v Value) Release() {
	if v.index != nil && cap(v.index.entries) <= maxSpareValues {
		v.index.text = nil
		spare.Put(v.index)
	}
}

// The scan methods take the position of a thing, and return the one after it, or failed.

func (x *index) scanValue(name, at, depth int) (end int) {
	own := len(x.entries)
	if x.entries = append(x.entries, entry{}); own == maxValues {
		return failed
	}
	switch x.byteAt(at) {
	case '"':
		end = x.scanString(at)
	case '{':
		end = x.scanContainer(at, '}', depth+1)
	case '[':
		end = x.scanContainer(at, ']', depth+1)
	case 't':
		end = x.scanWord(at, "true")
	case 'f':
		end = x.scanWord(at, "false")
	case 'n':
		end = x.scanWord(at, "null")
	default:
		end = x.scanNumber(at)
	}
	x.entries[own] = entry{name: uint32(name), start: uint32(at), end: uint32(end), next: uint32(len(x.entries))}
	return end
}

func (x *index) scanContainer(at int, closer byte, depth int) int {
	if depth > maxDepth {
		return failed
	}
	if at = x.skipSpace(at + 1); x.byteAt(at) == closer {
		return at + 1
	}
	for {
		name := at
		if closer == '}' {
			if at = x.skipSpace(x.scanString(at)); x.byteAt(at) != ':' {
				return failed
			}
			at = x.skipSpace(at + 1)
		}
		switch at = x.skipSpace(x.scanValue(name, at, depth)); x.byteAt(at) {
		case closer:
			return at + 1
		case ',':
			at = x.skipSpace(at + 1)
		default:
			return failed
		}
	}
}

var endsPlainText = func() (ends [256]bool) {
	for c := range ends {
		ends[c] = c < ' ' || c == '"' || c == '\\'
	}
	return ends
}()

func (x *index) scanString(at int) int {
	if x.byteAt(at) != '"' {
		return failed
	}
	text := x.text
	for at++; at != failed; at = x.scanEscape(at) {
		for at < len(text) && !endsPlainText[text[at]] {
			at++
		}
		if x.byteAt(at) == '"' {
			return at + 1
		}
	}
	return failed
}

func (x *index) scanEscape(at int) int {
	if x.byteAt(at) != '\\' {
		return failed
	}
	x.escapes = true
	switch x.byteAt(at + 1) {
	case '"', '\\', '/', 'b', 'f', 'n', 'r', 't':
		return at + 2
	case 'u':
		if end := at + len(`\u0000`); end <= len(x.text) && len(bytes.TrimLeft(x.text[at+2:end], "0123456789abcdefABCDEF")) == 0 {
			return end
		}
	}
	return failed
}

func (x *index) scanWord(at int, word string) int {
	if end := at + len(word); end <= len(x.text) && string(x.text[at:end]) == word {
		return end
	}
	return failed
}

func (x *index) scanNumber(at int) int {
	if x.byteAt(at) == '-' {
		at++
	}
	if x.byteAt(at) == '0' {
		at++
	} else {
		at = x.scanDigits(at)
	}
	if x.byteAt(at) == '.' {
		at = x.scanDigits(at + 1)
	}
	if c := x.byteAt(at); c == 'e' || c == 'E' {
		if at++; x.byteAt(at) == '+' || x.byteAt(at) == '-' {
			at++
		}
		at = x.scanDigits(at)
	}
	return at
}

func (x *index) scanDigits(at int) int {
	end := at
	for x.byteAt(end) >= '0' && x.byteAt(end) <= '9' {
		end++
	}
	if end == at {
		return failed
	}
	return end
}

func (x *index) skipSpace(at int) int {
	for c := x.byteAt(at); c == ' ' || c == '\n' || c == '\r' || c == '\t'; c = x.byteAt(at) {
		at++
	}
	return at
}

// byteAt is 0, which nothing accepts, past the end and at failed. So a failure passes through every later step.
func (x *index) byteAt(at int) byte {
	if uint(at) < uint(len(x.text)) {
		return x.text[at]
	}
	return 0
}
