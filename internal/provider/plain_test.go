package provider

import (
	"bufio"
	"bytes"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestAServerGetsTheRequestThatNetHTTPWouldWrite(t *testing.T) {
	type received struct {
		uri, host, rest string
		header          http.Header
		failed          bool
	}
	receive := func(write func(*bufio.Writer) error) received {
		var wire bytes.Buffer
		writer := bufio.NewWriterSize(&wire, 128)
		if write(writer) != nil || writer.Flush() != nil {
			return received{failed: true}
		}
		reader := bufio.NewReader(&wire)
		request, err := http.ReadRequest(reader)
		if err != nil {
			return received{failed: true}
		}
		rest, _ := io.ReadAll(reader)
		return received{uri: request.RequestURI, host: request.Host, header: request.Header, rest: string(rest)}
	}
	value := rapid.SampledFrom([]string{"Bearer abc", "", " padded\t", "é", "a\r\nOther: b", "a\n\nGET / HTTP/1.1", "\x00", strings.Repeat("long", 100)})
	rapid.Check(t, func(t *rapid.T) {
		host := rapid.SampledFrom([]string{"api.test", "127.0.0.1:8080", "[::1]:80", "[fe80::1%25eth0]", "bücher.test"}).Draw(t, "host")
		target, err := url.Parse("https://" + host + rapid.SampledFrom([]string{"", "/a%2Fb?c=d", "/a b/é", "/a?b c", "/a#b"}).Draw(t, "path"))
		require.NoError(t, err)
		call, header := request{method: http.MethodGet, url: target}, http.Header{"Accept-Encoding": {"identity"}}
		for _, name := range rapid.SliceOfN(rapid.SampledFrom([]string{"Authorization", "Accept-Language"}), 0, 3).Draw(t, "names") {
			field := Field{Name: name, Value: value.Draw(t, "value")}
			call.fields, header[name] = append(call.fields, field), append(header[name], field.Value)
		}
		standard := &http.Request{Method: http.MethodGet, URL: target, Header: header}
		require.Equal(t, receive(func(w *bufio.Writer) error { return standard.Write(w) }), receive(func(w *bufio.Writer) error { return writeGet(w, call) }))
	})
}

// readsAsInNetHTTP requires that of an answer that is taken for plain.
func readsAsInNetHTTP(t require.TestingT, text []byte) (plain bool) {
	headBytes, bodyBytes, plain := measurePlainAnswer(text)
	if !plain {
		return false
	}
	reader := bufio.NewReader(bytes.NewReader(text))
	response, err := http.ReadResponse(reader, nil) //nolint:bodyclose // It reads from memory.
	require.NoError(t, err, "%q", text)
	rest, _ := io.ReadAll(reader)
	require.Equal(t, string(text[headBytes:]), string(rest))
	require.Equal(t, http.StatusOK, response.StatusCode)
	require.EqualValues(t, bodyBytes, response.ContentLength)
	require.False(t, response.Close)
	return true
}

const usualAnswer = "HTTP/1.1 200 OK\r\nDate: today\r\nconnection: Keep-Alive\r\ncontent-length: 12\r\nA: b\r\n\r\n{\"a\":\r\n\r\n12}"

func TestOnlyAnAnswerThatNetHTTPReadsAlikeIsPlain(t *testing.T) {
	assert.True(t, readsAsInNetHTTP(t, []byte(usualAnswer)))
	for at := range len(usualAnswer) {
		readsAsInNetHTTP(t, []byte(usualAnswer[:at]))
		for _, piece := range []string{
			"", " ", "\t", "\r", "\n", "\r\n", "\x00", "\xff", ":", "-", "+", "1", "9999999", ", close",
			"Content-Length: 3\r\n", "Transfer-Encoding: chunked\r\n", "Connection: close\r\n", "Trailer: A\r\n",
		} {
			readsAsInNetHTTP(t, []byte(usualAnswer[:at]+piece+usualAnswer[at:]))
			readsAsInNetHTTP(t, []byte(usualAnswer[:at]+piece+usualAnswer[at+1:]))
		}
	}
}

func FuzzPlainAnswer(f *testing.F) {
	f.Add([]byte(usualAnswer))
	f.Fuzz(func(t *testing.T, text []byte) { readsAsInNetHTTP(t, text) })
}
