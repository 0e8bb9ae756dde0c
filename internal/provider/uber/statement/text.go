package statement

import (
	"bytes"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

var otherFormats = []struct{ magic, problem string }{
	{"\xd0\xcf\x11\xe0", "this is an old Excel workbook (.xls), or one with a password; save it as .xlsx without a password, or as CSV"},
	{"%PDF-", "this is a PDF; download the statement from Uber as CSV"},
	{"\x1f\x8b", "this file is compressed with gzip; unpack it first"},
}

// encodingOf finds UTF-16 and UTF-32 from the first bytes. Whether anything
// else is UTF-8 shows only in the cells.
func encodingOf(start []byte) (encoding.Encoding, error) {
	for _, format := range otherFormats {
		if bytes.HasPrefix(start, []byte(format.magic)) {
			return nil, &Error{Problem: format.problem}
		}
	}
	switch text := string(start) + "...."; {
	case text[:4] == "\xff\xfe\x00\x00", text[:4] == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), nil
	case text[:2] == "\xff\xfe", text[:2] == "\xfe\xff", text[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), nil
	case text[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM), nil
	default:
		return encoding.Nop, nil
	}
}

// plainText reads the file from its start, with line feeds for every kind of line end.
func plainText(input *io.SectionReader, from encoding.Encoding) io.Reader {
	return transform.NewReader(io.NewSectionReader(input, 0, input.Size()), transform.Chain(from.NewDecoder(), &lineFeeds{}))
}

// lineFeeds also drops the end-of-file mark of DOS.
type lineFeeds struct{ afterReturn bool }

func (l *lineFeeds) Reset() { l.afterReturn = false }

func (l *lineFeeds) Transform(dst, src []byte, _ bool) (written, read int, err error) {
	for ; read < len(src); read++ {
		if written == len(dst) {
			return written, read, transform.ErrShortDst
		}
		char := src[read]
		skip := char == 0x1a || (char == '\n' && l.afterReturn)
		if l.afterReturn = char == '\r'; l.afterReturn {
			char = '\n'
		}
		if !skip {
			dst[written] = char
			written++
		}
	}
	return written, read, nil
}
