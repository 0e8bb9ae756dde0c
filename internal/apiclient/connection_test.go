package apiclient

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/net/http2"
)

func fetch(ctx context.Context, api *Client, address string) (string, error) {
	resource, err := api.Do(ctx, http.MethodGet, address, http.Header{}, nil)
	return string(resource.Body), err
}

// scripted serves the first connection with the script, and answers "fresh" on every later one.
func scripted(t *testing.T, script func(conn net.Conn, awaitRequest func())) string {
	t.Helper()
	var used atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if used.Swap(true) {
			_, _ = io.WriteString(w, "fresh")
			return
		}
		conn, buffered, err := http.NewResponseController(w).Hijack()
		if assert.NoError(t, err) {
			defer conn.Close()
			script(conn, func() { _, _ = http.ReadRequest(buffered.Reader) })
		}
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func TestABrokenAnswerIsAnErrorAndSpoilsNoOther(t *testing.T) {
	padding := "HTTP/1.1 200 OK\r\nPad: " + strings.Repeat("p", 2<<20)
	for sent, want := range map[string]string{
		"": "reach the API: EOF",
		"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf":                 "read the answer of the API: unexpected EOF",
		"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nha\r\n": "read the answer of the API: unexpected EOF",
		"HTTP/1.1 200 OK\r\nContent-Length: 4194305\r\n\r\n":               "over the limit of 4 MiB",
		padding + "\r\n\r\n": "headers exceeded 1048576 bytes",
	} {
		api, address := New("the API"), scripted(t, func(conn net.Conn, _ func()) { _, _ = io.WriteString(conn, sent) })
		_, err := fetch(t.Context(), api, address)
		assert.ErrorContains(t, err, want, "%.60q", sent)
		assert.False(t, IsNotSent(err))
		got, err := fetch(t.Context(), api, address)
		require.NoError(t, err)
		assert.Equal(t, "fresh", got)
	}
}

func TestAFetchEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	_, err := fetch(ctx, New("the API"), scripted(t, func(_ net.Conn, awaitRequest func()) {
		cancel()
		awaitRequest()
	}))
	assert.ErrorIs(t, err, context.Canceled)
}

func TestASilentAPIIsGivenUpAtTheTimeLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		go func() { _, _ = io.Copy(io.Discard, far) }()
		api, began := New("the API"), time.Now()
		api.transport.DialContext = func(context.Context, string, string) (net.Conn, error) { return near, nil }
		_, err := fetch(t.Context(), api, "http://127.0.0.1:1")
		require.ErrorIs(t, err, context.DeadlineExceeded)
		assert.Equal(t, Timeout, time.Since(began))
		assert.False(t, IsNotSent(err))
	})
}

func newSecureServer(handler http.HandlerFunc) *httptest.Server {
	server := httptest.NewUnstartedServer(handler)
	server.EnableHTTP2, server.Config.ErrorLog = true, log.New(io.Discard, "", 0)
	return server
}

// startTrusted returns a client that trusts the server's certificate.
func startTrusted(t *testing.T, server *httptest.Server) *Client {
	t.Helper()
	server.StartTLS()
	t.Cleanup(server.Close)
	roots := x509.NewCertPool()
	roots.AddCert(server.Certificate())
	api := New("the API")
	api.transport.TLSClientConfig = &tls.Config{RootCAs: roots}
	return api
}

func TestOnlyATrustedServerIsAsked(t *testing.T) {
	server := newSecureServer(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, r.RequestURI)
	})
	trusting := startTrusted(t, server)
	address := server.URL
	got, err := fetch(t.Context(), trusting, address+"/a%2Fb?c=d")
	require.NoError(t, err)
	assert.Equal(t, "/a%2Fb?c=d", got)

	_, err = fetch(t.Context(), New("the API"), address)
	assert.True(t, IsNotSent(err), err)
	_, err = fetch(t.Context(), trusting, strings.Replace(address, "127.0.0.1", "localhost", 1))
	assert.ErrorContains(t, err, "certificate is valid for")
}

// Go's HTTP/2 client sends a request again after such a reset, if it can rewind the body.
func TestAPostThatIsResetAfterItArrivedIsNotRepeated(t *testing.T) {
	var arrived atomic.Int32
	server := newSecureServer(nil)
	server.Config.TLSNextProto = map[string]func(*http.Server, *tls.Conn, http.Handler){
		http2.NextProtoTLS: func(_ *http.Server, conn *tls.Conn, _ http.Handler) {
			_, _ = io.ReadFull(conn, make([]byte, len(http2.ClientPreface)))
			framer := http2.NewFramer(conn, conn)
			_ = framer.WriteSettings()
			for frame, err := framer.ReadFrame(); err == nil; frame, err = framer.ReadFrame() {
				if data, isData := frame.(*http2.DataFrame); isData && data.StreamEnded() {
					arrived.Add(1)
					_ = framer.WriteRSTStream(data.StreamID, http2.ErrCodeRefusedStream)
				}
			}
		},
	}
	api := startTrusted(t, server)
	_, err := api.Do(t.Context(), http.MethodPost, server.URL, http.Header{}, []byte(`{"number_of_codes":1}`))
	assert.ErrorContains(t, err, "REFUSED_STREAM")
	assert.False(t, IsNotSent(err))
	assert.EqualValues(t, 1, arrived.Load())
}
