package jsonindex_test

import (
	"bytes"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"
	"pgregory.net/rapid"

	"github.com/tallyhook/tallyhook/internal/jsonindex"
)

var pieces = []string{
	"{", "}", "[", "]", ":", ",", " ", "\n", "\t", "\r", "\x00", "\x1f", "\xff", `"`, `\`, `"a"`, `"a":`, `"ab"`, `""`,
	`"\u0061"`, `\u00`, `\ud800`, `\n`, `\"`, `\x`, "true", "false", "null", "nul", "0", "1", "-", "+", ".", "e", "E",
}

// agree holds a text against encoding/json for what is valid, and against gjson for every value in it.
func agree(t require.TestingT, text []byte) {
	value, err := jsonindex.Parse(text)
	require.Equal(t, json.Valid(text), err == nil, "%q: %v", text, err)
	if err == nil {
		sameValue(t, gjson.ParseBytes(bytes.TrimSpace(text)), value)
	}
	value.Release() // So each text is read with the index of the one before.
}

func sameValue(t require.TestingT, want gjson.Result, got jsonindex.Value) {
	require.Equal(t, want.Raw, string(got.Raw()))
	kind, text := jsonindex.Literal, want.Raw
	switch {
	case want.Type == gjson.Null:
		kind, text = jsonindex.Null, ""
	case want.Type == gjson.String:
		kind, text = jsonindex.String, want.Str
	case want.IsArray():
		kind, text = jsonindex.Array, ""
	case want.IsObject():
		kind, text = jsonindex.Object, ""
	}
	require.Equal(t, kind, got.Kind())
	require.Equal(t, text, got.Text())

	children, seen := slices.Collect(got.Children), map[string]bool{}
	if want.Type == gjson.JSON {
		position := 0
		for name, child := range want.ForEach {
			sameValue(t, child, children[position])
			step := name.Str
			if want.IsArray() {
				step = strconv.Itoa(position)
			}
			if !seen[step] && !strings.ContainsAny(step, `."\`) {
				require.Equal(t, children[position], got.Get(step), step)
			}
			seen[step], position = true, position+1
		}
		children = children[position:]
	}
	require.Empty(t, children)
	for _, step := range []string{"a", "ab", "0", "-1"} {
		if !seen[step] {
			require.Nil(t, got.Get(step).Raw(), step)
		}
	}
}

func validText(t *rapid.T, depth int) string {
	space := rapid.SampledFrom([]string{"", "", " ", "\r\n\t"})
	scalar := rapid.SampledFrom([]string{"null", "true", "false", "0", "-0.10", "1E+2", "12e-03", `""`, `"é\n\"\ud83d\ude00\/"`, "\"\xff\""})
	name := rapid.SampledFrom([]string{`"a"`, `"ab"`, `"\u0061b"`, `"0"`, `""`, `"a\""`})
	shape := rapid.IntRange(0, min(depth, 2)).Draw(t, "shape")
	if shape == 0 {
		return space.Draw(t, "space") + scalar.Draw(t, "scalar") + space.Draw(t, "space")
	}
	children := make([]string, rapid.IntRange(0, 4).Draw(t, "children"))
	for i := range children {
		if children[i] = validText(t, depth-1); shape == 2 {
			children[i] = name.Draw(t, "name") + space.Draw(t, "space") + ":" + children[i]
		}
	}
	return "[{"[shape-1:shape] + space.Draw(t, "space") + strings.Join(children, ",") + "]}"[shape-1:shape]
}

func TestTextsAndTheirDamagedCopiesReadAsInOtherParsers(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := validText(t, 4)
		require.True(t, json.Valid([]byte(text)), text)
		agree(t, []byte(text))
		for range 20 {
			at := rapid.IntRange(0, len(text)-1).Draw(t, "at")
			piece := rapid.SampledFrom(pieces).Draw(t, "piece")
			for _, damaged := range []string{text[:at], text[:at] + text[at+1:], text[:at] + piece + text[at:], text[:at] + piece + text[at+1:]} {
				agree(t, []byte(damaged))
			}
		}
	})
}

func TestEveryShortTextReadsAsInOtherParsers(t *testing.T) {
	for _, a := range pieces {
		for _, b := range pieces {
			for _, c := range pieces {
				agree(t, []byte(a+b+c))
			}
		}
	}
}

func TestAPathLeadsThroughObjectsAndArrays(t *testing.T) {
	value, err := jsonindex.Parse([]byte(`{"a":[{"b":1.50},{"b":"x"}],"a":2}`))
	require.NoError(t, err)
	for path, want := range map[string]string{"a.0.b": "1.50", "a.1.b": "x", "a.2.b": "", "a.b": "", "a.0.b.c": "", "b.0.a": ""} {
		assert.Equal(t, want, value.Get(path).Text(), path)
	}
}

func TestDepthAndCountAreBounded(t *testing.T) {
	nested := func(depth int) []byte { return []byte(strings.Repeat("[", depth) + strings.Repeat("]", depth)) }
	counting := func(values int) []byte { return []byte("[" + strings.Repeat("0,", values-2) + "0]") }
	for _, c := range []struct {
		text []byte
		want error
	}{
		{nested(10_000), nil}, {nested(10_001), jsonindex.ErrInvalid},
		{counting(1 << 20), nil}, {counting(1<<20 + 1), jsonindex.ErrTooLarge},
	} {
		_, err := jsonindex.Parse(c.text)
		assert.ErrorIs(t, err, c.want, "%d bytes", len(c.text))
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(`{"a":[1.5e-3,true,null,{"\u0061b":"x\n"}], "ab" : -0}`))
	f.Fuzz(func(t *testing.T, text []byte) { agree(t, text) })
}
