// Package payload reads the JSON that providers send, and makes their text safe to show in a reason.
package payload

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"github.com/tallyhook/tallyhook/internal/money"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	maxIDLength = 512
	maxProblems = 8
	maxValues   = 1 << 20
	// maxDepth is that of encoding/json.
	maxDepth = 10_000
)

// Times outside these years are taken for a wrong unit or a placeholder.
var (
	earliest = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)
	latest   = time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC)
)

// Document reads a provider's JSON object leniently: numbers and flags may be
// strings, and a value that cannot be read becomes unknown and is noted as a
// problem, so that one odd field never costs the rest of an event.
type Document struct {
	value    gjson.Result
	problems *[]string
}

// Parse checks that the body is a JSON object. What names the body in an error.
func Parse(what string, body []byte) (Document, error) {
	body = bytes.TrimPrefix(body, []byte("\uFEFF"))
	if !isValid(body) {
		return Document{}, fmt.Errorf("%s is not valid JSON", what)
	}
	if len(body) > maxValues && countValues(body) > maxValues {
		return Document{}, fmt.Errorf("%s holds more than 1,048,576 JSON values", what)
	}
	value := gjson.ParseBytes(body)
	if !value.IsObject() {
		return Document{}, fmt.Errorf("%s is not a JSON object", what)
	}
	return Document{value: value, problems: new([]string)}, nil
}

// isValid leaves a long body to json.Valid, which is three times slower than gjson but limits the depth of nesting.
func isValid(body []byte) bool {
	if len(body) > maxDepth {
		return json.Valid(body)
	}
	return gjson.ValidBytes(body)
}

// countValues counts the commas and opening brackets of valid JSON, as a value can follow each.
func countValues(body []byte) int {
	count, inString := 1, false
	for i := 0; i < len(body); i++ {
		switch char := body[i]; {
		case char == '\\':
			i++
		case char == '"':
			inString = !inString
		case !inString && (char == ',' || char == '[' || char == '{'):
			count++
		}
	}
	return count
}

// get follows a gjson path: names and array positions, joined by dots.
func (d Document) get(path string) gjson.Result {
	if d.value.Type != gjson.JSON {
		return gjson.Result{} // gjson would look for JSON inside a string.
	}
	return d.value.Get(path)
}

// Has reports whether there is a value other than null at the path.
func (d Document) Has(path string) bool { return d.get(path).Type != gjson.Null }

// Child returns the value at the path. Its problems are the parent's.
func (d Document) Child(path string) Document {
	return Document{value: d.get(path), problems: d.problems}
}

// Items iterates over an array.
func (d Document) Items(yield func(Document) bool) {
	if d.IsArray() {
		d.value.ForEach(func(_, item gjson.Result) bool { return yield(Document{value: item, problems: d.problems}) })
	}
}

// IsArray reports whether the value is an array.
func (d Document) IsArray() bool { return d.value.IsArray() }

// Text returns a string, or a number or flag as it was written, or else "".
func (d Document) Text(path string) string { return textOf(d.get(path)) }

func textOf(value gjson.Result) string {
	switch value.Type {
	case gjson.String:
		return strings.ToValidUTF8(value.Str, "\uFFFD")
	case gjson.Number, gjson.True, gjson.False:
		return value.Raw // A number must not pass through a float.
	default:
		return ""
	}
}

// JSON returns the value at the path as JSON text, or "".
func (d Document) JSON(path string) string {
	value := d.get(path)
	if value.Type == gjson.Null {
		return ""
	}
	return strings.ToValidUTF8(value.Raw, "\uFFFD")
}

// ID returns an identifier that must be there.
func (d Document) ID(path string) (string, error) {
	switch id := d.Text(path); {
	case strings.TrimSpace(id) == "":
		return "", fmt.Errorf("%s is missing", path)
	case len(id) > maxIDLength:
		return "", fmt.Errorf("%s is longer than %d bytes", path, maxIDLength)
	default:
		return id, nil
	}
}

// Currency returns a three-letter code in upper case, or "".
func (d Document) Currency(path string) string {
	text := d.Text(path)
	code := strings.ToUpper(strings.TrimSpace(text))
	if code != "" && (len(code) != 3 || strings.Trim(code, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "") {
		d.noteValue(path, text, errors.New("is not a currency code"))
		return ""
	}
	return code
}

// Major reads an optional amount in major units.
func (d Document) Major(path string) *events.Amount { return read(d, path, money.ParseMajor) }

// Scaled reads an optional amount given as a whole number with implied decimals.
func (d Document) Scaled(path string, decimals int) *events.Amount {
	return read(d, path, func(text string) (events.Amount, error) { return money.ParseScaled(text, decimals) })
}

// Integer reads an optional whole number.
func (d Document) Integer(path string) *int64 { return read(d, path, ParseInteger) }

// ParseInteger reads a whole number of up to 18 digits, also when written as 2.0 or 2e3.
func ParseInteger(text string) (int64, error) {
	units, err := money.ParseScaled(text, events.AmountDecimals)
	if errors.Is(err, money.ErrOutOfRange) {
		err = errors.New("is out of range")
	}
	return int64(units), err
}

// Flag reads an optional boolean.
func (d Document) Flag(path string) *bool {
	return read(d, path, func(text string) (bool, error) {
		flag, err := strconv.ParseBool(text)
		if err != nil {
			return false, errors.New("is neither true nor false")
		}
		return flag, nil
	})
}

// Timestamp reads an optional RFC 3339 time.
func (d Document) Timestamp(path string) events.Instant {
	return d.instant(path, func(text string) (time.Time, error) { return time.Parse(time.RFC3339, text) })
}

// UnixSeconds reads an optional time in seconds since 1970.
func (d Document) UnixSeconds(path string) events.Instant {
	return d.instant(path, func(text string) (time.Time, error) {
		seconds, err := ParseInteger(text)
		return time.Unix(seconds, 0), err
	})
}

// UnixMillis reads an optional time in milliseconds since 1970.
func (d Document) UnixMillis(path string) events.Instant {
	return d.instant(path, func(text string) (time.Time, error) {
		millis, err := ParseInteger(text)
		return time.UnixMilli(millis), err
	})
}

func (d Document) instant(path string, parse func(string) (time.Time, error)) events.Instant {
	instant := read(d, path, func(text string) (events.Instant, error) {
		moment, err := parse(text)
		if err != nil || moment.Before(earliest) || moment.After(latest) {
			return 0, errors.New("is not a plausible time")
		}
		return events.At(moment), nil
	})
	if instant == nil {
		return 0
	}
	return *instant
}

func read[T ~int64 | ~bool](d Document, path string, parse func(string) (T, error)) *T {
	value := d.get(path)
	if value.Type == gjson.JSON {
		d.Note(path + " is an object or array, not a single value")
	}
	text := textOf(value)
	if text == "" {
		return nil
	}
	parsed, err := parse(text)
	if err != nil {
		d.noteValue(path, text, err)
		return nil
	}
	return &parsed
}

// Require notes a problem if there is no value at the path.
func (d Document) Require(path string) {
	if value := d.get(path); value.Type == gjson.Null || value.Raw == `""` {
		d.Note(path + " is missing")
	}
}

// Note records a problem.
func (d Document) Note(problem string) {
	if len(*d.problems) < maxProblems {
		*d.problems = append(*d.problems, problem)
	}
}

func (d Document) noteValue(path, text string, err error) {
	d.Note(path + " " + Quote(text) + " " + err.Error())
}

// Problem lists what could not be read, or is "".
func (d Document) Problem() string { return JoinProblems(*d.problems...) }
