package provider

import (
	"bufio"
	"bytes"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// Nearly every fetch is a plain GET with a plain 200, which need none of the sorting,
// formatting and header maps of net/http. Anything out of the ordinary is left to it.

// writeGet writes what Request.Write would, but for the order of the fields.
func writeGet(writer *bufio.Writer, call request) error {
	if !isPlainGet(call) {
		request := call.standard()
		request.Header.Set("Accept-Encoding", "identity")
		return request.Write(writer)
	}
	head := append(writer.AvailableBuffer(), "GET "...)
	head = append(append(head, call.url.RequestURI()...), " HTTP/1.1\r\nUser-Agent: Go-http-client/1.1\r\nAccept-Encoding: identity\r\n"...)
	head = appendField(head, "Host", call.url.Host)
	for _, field := range call.fields {
		head = appendField(head, field.Name, field.Value)
	}
	_, err := writer.Write(append(head, "\r\n"...))
	return err
}

func appendField(head []byte, name, value string) []byte {
	return append(append(append(append(head, name...), ": "...), value...), "\r\n"...)
}

// isPlainGet trusts the names of the fields, which are our own, and url.Parse, which refuses control characters.
func isPlainGet(call request) bool {
	for _, field := range call.fields {
		if !httpguts.ValidHeaderFieldValue(field.Value) {
			return false
		}
	}
	return httpguts.ValidHostHeader(call.url.Host) && !strings.Contains(call.url.Host, "%")
}

// measurePlainAnswer accepts the start of a 200 that gives its length, within
// the limit, and keeps its connection open. The text must hold all of the head.
func measurePlainAnswer(text []byte) (headBytes, bodyBytes int, plain bool) {
	const blankLine = "\r\n\r\n"
	head, _, whole := bytes.Cut(text, []byte(blankLine))
	fields, succeeded := strings.CutPrefix(string(head), "HTTP/1.1 200 OK\r\n")
	if !whole || !succeeded {
		return 0, 0, false
	}
	for field := range strings.SplitSeq(fields, "\r\n") {
		name, value, found := strings.Cut(field, ": ")
		switch {
		case !found || !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value),
			strings.EqualFold(name, "Transfer-Encoding"),
			strings.EqualFold(name, "Connection") && !strings.EqualFold(value, "keep-alive"):
			return 0, 0, false
		case strings.EqualFold(name, "Content-Length"):
			length, err := strconv.ParseUint(value, 10, 31)
			if repeated := plain; repeated || err != nil || length > MaxResourceBytes {
				return 0, 0, false
			}
			bodyBytes, plain = int(length), true
		}
	}
	return len(head) + len(blankLine), bodyBytes, plain
}
