package provider

import (
	"bufio"
	"bytes"
	"net/http"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// Nearly every fetch is a plain GET with a plain 200, which need none of the sorting,
// formatting and header maps of net/http. Anything out of the ordinary is left to it.

// writeGet writes what Request.Write would, but for the order of the fields.
func writeGet(writer *bufio.Writer, request *http.Request) error {
	if !isPlainGet(request) {
		return request.Write(writer)
	}
	head := append(writer.AvailableBuffer(), "GET "...)
	head = append(append(head, request.URL.RequestURI()...), " HTTP/1.1\r\nUser-Agent: Go-http-client/1.1\r\n"...)
	head = appendField(head, "Host", request.URL.Host)
	for name, values := range request.Header {
		head = appendField(head, name, values[0])
	}
	_, err := writer.Write(append(head, "\r\n"...))
	return err
}

func appendField(head []byte, name, value string) []byte {
	return append(append(append(append(head, name...), ": "...), value...), "\r\n"...)
}

// isPlainGet trusts the names of the fields, which are our own, and url.Parse, which refuses control characters.
func isPlainGet(request *http.Request) bool {
	for _, values := range request.Header {
		if len(values) != 1 || !httpguts.ValidHeaderFieldValue(values[0]) {
			return false
		}
	}
	return httpguts.ValidHostHeader(request.URL.Host) && !strings.Contains(request.URL.Host, "%")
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
