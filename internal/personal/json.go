package personal

import (
	"bytes"
	"encoding/json"
	"strings"

	"github.com/tidwall/gjson"
)

const (
	erasedJSON    = `"` + Erased + `"`
	byteOrderMark = "\uFEFF"
	// maxDepth bounds the work on a body, since each level is read again. What lies deeper is treated as one value.
	maxDepth = 32
)

// Parse returns a body's JSON, or a value that does not exist if the body is broken.
func Parse(body []byte) gjson.Result {
	if body = bytes.TrimPrefix(body, []byte(byteOrderMark)); !json.Valid(body) {
		return gjson.Result{}
	}
	return gjson.ParseBytes(body)
}

// Edit decides on one member or item. It returns the JSON to put in its place, or "" to have what is inside it looked at.
type Edit func(key string, value gjson.Result) string

// Rewrite returns the JSON of an object or array after the edit. What the edit leaves alone keeps its bytes.
func Rewrite(container gjson.Result, edit Edit) string {
	return rewrite(container, edit, func(raw string) string { return raw }, 0)
}

// rewrite gives editText the names of members, and what is nested too deeply.
func rewrite(container gjson.Result, edit Edit, editText func(string) string, depth int) string {
	if container.Type != gjson.JSON {
		return container.Raw
	}
	if depth == maxDepth {
		return editText(container.Raw)
	}
	var members []string
	changed, isObject := false, container.IsObject()
	for key, value := range container.ForEach {
		member := edit(key.Str, value)
		if member == "" {
			member = rewrite(value, edit, editText, depth+1)
		}
		changed = changed || member != value.Raw
		if isObject {
			name := editText(key.Raw)
			member, changed = name+":"+member, changed || name != key.Raw
		}
		members = append(members, member)
	}
	switch {
	case !changed:
		return container.Raw
	case isObject:
		return "{" + strings.Join(members, ",") + "}"
	}
	return "[" + strings.Join(members, ",") + "]"
}

// RewriteBody is Rewrite for a stored body. It returns the body itself if that is broken, or if nothing changes.
func RewriteBody(body []byte, edit Edit) []byte {
	document := Parse(body)
	if rewritten := Rewrite(document, edit); rewritten != document.Raw {
		return []byte(rewritten)
	}
	return body
}

// Blank returns the JSON that stands in for a value. A number, such as a latitude, or a flag becomes null.
func Blank(value gjson.Result) string {
	switch {
	case value.Type == gjson.Number, value.IsBool():
		return "null"
	case value.Type == gjson.JSON, value.Str != "":
		return erasedJSON
	}
	return value.Raw
}

// Blanking is the edit that blanks every member, at any depth, whose name matches.
func Blanking(matches func(key string) bool) Edit {
	return func(key string, value gjson.Result) string {
		if matches(key) {
			return Blank(value)
		}
		return ""
	}
}

// ScrubBody replaces the addresses of erased people wherever they are in a body. A body that is no JSON
// cannot be taken apart, so if it has such an address, all of it goes. Otherwise the body itself is returned.
func (p *People) ScrubBody(body []byte) []byte {
	if p.Empty() || !mayHoldAddress(string(body)) {
		return body
	}
	document := Parse(body)
	if document.Type != gjson.JSON {
		// UTF-16 has a zero byte beside each letter.
		text := strings.NewReplacer("\x00", "", `\u0040`, "@", `\n`, " ", `\t`, " ").Replace(string(body))
		if p.Scrub(text) != text {
			return []byte(Erased)
		}
		return body
	}
	scrubbed := rewrite(document, func(_ string, value gjson.Result) string {
		switch {
		case !mayHoldAddress(value.Raw):
			return value.Raw
		case value.Type == gjson.String:
			return p.scrubString(value.Raw)
		}
		return ""
	}, p.scrubString, 0)
	if scrubbed == document.Raw {
		return body
	}
	return []byte(scrubbed)
}

// scrubString takes the JSON of a string. Any other value that has an address becomes a string.
func (p *People) scrubString(raw string) string {
	if !mayHoldAddress(raw) {
		return raw
	}
	text := gjson.Parse(raw).String()
	scrubbed := p.Scrub(text)
	if scrubbed == text {
		return raw
	}
	encoded, _ := json.Marshal(scrubbed) // A string always encodes.
	return string(encoded)
}
