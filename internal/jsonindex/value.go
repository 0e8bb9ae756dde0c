// Package jsonindex checks a JSON text and notes where each value lies, in one pass. Values
// stay as they were written, which exact amounts and stored metadata need. The libraries
// that keep them so, such as gjson, scan the text again for every field that is read.
package jsonindex

import (
	"bytes"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

// Kind is the type of a value.
type Kind int

// The kinds. A value that is absent is Null too.
const (
	Null Kind = iota
	String
	// Literal is a number, true or false.
	Literal
	Array
	Object
)

// Value is a place in a text. The zero Value is absent.
type Value struct {
	index *index
	entry uint32
}

// Raw is the value as it was written, or nil if it is absent.
func (v Value) Raw() []byte {
	if v.index == nil {
		return nil
	}
	own := v.index.entries[v.entry]
	return v.index.text[own.start:own.end]
}

// Kind says what the value is.
func (v Value) Kind() Kind {
	if v.index == nil {
		return Null
	}
	switch v.Raw()[0] {
	case 'n':
		return Null
	case '"':
		return String
	case '[':
		return Array
	case '{':
		return Object
	default:
		return Literal
	}
}

// Text is the content of a String, a Literal as it was written, or else "".
func (v Value) Text() string {
	switch raw := v.Raw(); v.Kind() {
	case String:
		if v.index.escapes && bytes.IndexByte(raw, '\\') >= 0 {
			return gjson.ParseBytes(raw).Str
		}
		return string(raw[1 : len(raw)-1])
	case Literal:
		return string(raw)
	default:
		return ""
	}
}

// Children iterates over the items of an array or the members of an object.
func (v Value) Children(yield func(Value) bool) {
	if v.index == nil {
		return
	}
	entries := v.index.entries
	for child := v.entry + 1; child < entries[v.entry].next; child = entries[child].next {
		if !yield(Value{v.index, child}) {
			return
		}
	}
}

// Get follows plain names and array positions, joined by dots. Of members with one name, the first counts.
func (v Value) Get(path string) Value {
	for more := true; more; {
		var step string
		step, path, more = strings.Cut(path, ".")
		v = v.child(step)
	}
	return v
}

func (v Value) child(step string) Value {
	if v.Kind() == Object {
		for member := range v.Children {
			if member.isNamed(step) {
				return member
			}
		}
	} else if position, err := strconv.Atoi(step); err == nil {
		for item := range v.Children {
			if position--; position == -1 {
				return item
			}
		}
	}
	return Value{}
}

func (v Value) isNamed(name string) bool {
	own := v.index.entries[v.entry]
	// This runs from the name's opening quote to the start of the value.
	written := v.index.text[own.name:own.start]
	if v.index.escapes && bytes.IndexByte(written, '\\') >= 0 {
		return gjson.ParseBytes(written).Str == name
	}
	end := 1 + len(name)
	return end < len(written) && written[end] == '"' && string(written[1:end]) == name
}
