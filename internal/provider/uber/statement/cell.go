package statement

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
)

// asUTF8 reads what is not valid UTF-8 as Windows-1252, as an edited file can be partly each.
func asUTF8(cell string) string {
	if utf8.ValidString(cell) {
		return cell
	}
	var text strings.Builder
	for cell != "" {
		char, size := utf8.DecodeRuneInString(cell)
		if char == utf8.RuneError && size == 1 {
			char = charmap.Windows1252.DecodeByte(cell[0])
		}
		text.WriteRune(char)
		cell = cell[size:]
	}
	return text.String()
}

// tidy makes text that looks the same be the same. It drops padding, Uber's
// mark for an empty cell, and the ="…" with which exports keep a number as text.
func tidy(cell string) string {
	cell = strings.TrimFunc(cell, func(char rune) bool {
		return char == 0 || unicode.IsSpace(char) || (char > unicode.MaxASCII && unicode.Is(unicode.Cf, char))
	})
	if inner, wrapped := strings.CutPrefix(cell, `="`); wrapped && strings.Count(inner, `"`) == 1 && strings.HasSuffix(inner, `"`) {
		cell = inner[:len(inner)-1]
	}
	if cell == "--" || cell == "'--" {
		return ""
	}
	return norm.NFC.String(strings.ReplaceAll(cell, "\u00a0", " "))
}

// keyword is the one spelling of a word from a fixed list.
func keyword(cell string) string {
	return strings.TrimSuffix(strings.ToLower(strings.Join(strings.Fields(norm.NFKC.String(cell)), " ")), ".")
}
