package provider

import (
	"bufio"
	"context"
	"crypto/tls"
	"crypto/x509"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func fetch(ctx context.Context, api *API, address string) (string, error) {
	resource, err := api.Do(ctx, http.MethodGet, address, nil, nil)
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

const (
	firstAnswer  = "HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nfirst"
	secondAnswer = "HTTP/1.1 200 OK\r\nContent-Length: 6\r\n\r\nsecond"
)

func TestAConnectionIsUsedAgainOnlyIfItIsClean(t *testing.T) {
	for name, c := range map[string]struct{ first, second, want string }{
		"clean":                 {firstAnswer, secondAnswer, "second"},
		"chunked, with trailer": {"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nfi\r\n3\r\nrst\r\n0\r\nA: b\r\n\r\n", secondAnswer, "second"},
		"after early hints":     {"HTTP/1.1 103 Early Hints\r\n\r\n" + firstAnswer, secondAnswer, "second"},
		"told to close":         {"HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 5\r\n\r\nfirst", secondAnswer, "fresh"},
		"with an answer extra":  {firstAnswer + secondAnswer, "", "fresh"},
		"closed meanwhile":      {firstAnswer, "", "fresh"},
		"closed with a 408":     {firstAnswer, "HTTP/1.1 408 Request Timeout\r\nConnection: close\r\n\r\n", "fresh"},
	} {
		api, address := NewAPI("the API"), scripted(t, func(conn net.Conn, awaitRequest func()) {
			_, _ = io.WriteString(conn, c.first)
			awaitRequest()
			_, _ = io.WriteString(conn, c.second)
		})
		for _, want := range []string{"first", c.want} {
			got, err := fetch(t.Context(), api, address)
			require.NoError(t, err, name)
			assert.Equal(t, want, got, name)
		}
	}
}

func TestABrokenAnswerIsAnErrorAndSpoilsNoOther(t *testing.T) {
	padding := "HTTP/1.1 200 OK\r\nPad: " + strings.Repeat("p", 2<<20)
	for sent, want := range map[string]string{
		"": "reach the API: EOF",
		"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf":                 "read the answer of the API: unexpected EOF",
		"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nha\r\n": "read the answer of the API: unexpected EOF",
		"HTTP/1.1 200 OK\r\nContent-Length: 4194305\r\n\r\n":               "over the limit of 4 MiB",
		padding + "\r\n\r\n" + strings.Repeat("b", MaxResourceBytes):       "over the limit of 4 MiB",
		padding + padding + padding + "\r\n\r\n":                           "reach the API: unexpected EOF",
	} {
		api, address := NewAPI("the API"), scripted(t, func(conn net.Conn, _ func()) { _, _ = io.WriteString(conn, sent) })
		_, err := fetch(t.Context(), api, address)
		assert.ErrorContains(t, err, want, "%.60q", sent)
		got, err := fetch(t.Context(), api, address)
		require.NoError(t, err)
		assert.Equal(t, "fresh", got)
	}
}

func TestAFetchEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	_, err := fetch(ctx, NewAPI("the API"), scripted(t, func(_ net.Conn, awaitRequest func()) {
		cancel()
		awaitRequest()
	}))
	assert.ErrorIs(t, err, context.Canceled)
}

func TestAKeptConnectionHeedsOnlyTheContextOfItsPresentCaller(t *testing.T) {
	earlier, endEarlier := context.WithCancel(t.Context())
	present, endPresent := context.WithCancel(t.Context())
	api, address := NewAPI("the API"), scripted(t, func(conn net.Conn, awaitRequest func()) {
		_, _ = io.WriteString(conn, firstAnswer)
		awaitRequest()
		endEarlier()
		time.Sleep(20 * time.Millisecond)
		_, _ = io.WriteString(conn, secondAnswer)
		awaitRequest()
		endPresent()
		awaitRequest()
	})
	_, err := fetch(earlier, api, address)
	require.NoError(t, err)
	got, err := fetch(present, api, address)
	require.NoError(t, err)
	assert.Equal(t, "second", got)
	_, err = fetch(present, api, address)
	assert.ErrorIs(t, err, context.Canceled)
}

func TestAConnectionWhoseLastCallerHasEndedFailsNoOther(t *testing.T) {
	api, address := NewAPI("the API"), scripted(t, func(conn net.Conn, awaitRequest func()) {
		_, _ = io.WriteString(conn, firstAnswer)
		awaitRequest()
	})
	for range 200 {
		ctx, cancel := context.WithCancel(t.Context())
		_, err := fetch(ctx, api, address)
		cancel()
		require.NoError(t, err)
	}
}

func TestSilentAndIdleConnectionsAreClosed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		api, to := NewAPI("the API"), origin{"http", "127.0.0.1:1"}
		keepOne := func() net.Conn {
			near, far := net.Pipe()
			api.direct.keep(to, newConnection(near))
			return far
		}
		began, idle, silent := time.Now(), keepOne(), keepOne()
		go func() { _, _ = http.ReadRequest(bufio.NewReader(silent)) }()
		_, err := fetch(t.Context(), api, "http://"+to.host)
		require.ErrorIs(t, err, os.ErrDeadlineExceeded)
		assert.Equal(t, RequestTimeout, time.Since(began))

		younger := keepOne()
		for i, conn := range []net.Conn{idle, younger} {
			_, err = conn.Read(make([]byte, 1))
			require.ErrorIs(t, err, io.EOF)
			assert.Equal(t, time.Duration(i+1)*idleTimeout, time.Since(began))
		}
	})
}

func newSecureServer(handler http.HandlerFunc) *httptest.Server {
	server := httptest.NewUnstartedServer(handler)
	server.EnableHTTP2, server.Config.ErrorLog = true, log.New(io.Discard, "", 0)
	return server
}

// startTrusted returns a client that trusts the server's certificate.
func startTrusted(t *testing.T, server *httptest.Server) *API {
	t.Helper()
	server.StartTLS()
	t.Cleanup(server.Close)
	roots := x509.NewCertPool()
	roots.AddCert(server.Certificate())
	api := NewAPI("the API")
	api.direct.tls, api.transport.TLSClientConfig = &tls.Config{RootCAs: roots}, &tls.Config{RootCAs: roots}
	return api
}

func TestOnlyATrustedServerIsAsked(t *testing.T) {
	server := newSecureServer(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, r.RequestURI+" "+r.Header.Get("Accept-Encoding"))
	})
	trusting := startTrusted(t, server)
	address := server.URL
	got, err := fetch(t.Context(), trusting, address+"/a%2Fb?c=d")
	require.NoError(t, err)
	assert.Equal(t, "/a%2Fb?c=d identity", got)

	_, err = fetch(t.Context(), NewAPI("the API"), address)
	assert.True(t, NeverConnected(err), err)
	_, err = fetch(t.Context(), trusting, strings.Replace(address, "127.0.0.1", "localhost", 1))
	assert.ErrorContains(t, err, "certificate is valid for")
}

func TestAGetGoesThroughTheProxy(t *testing.T) {
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _, _ = io.WriteString(w, r.RequestURI) }))
	defer proxy.Close()
	api := NewAPI("the API")
	api.transport.Proxy = func(*http.Request) (*url.URL, error) { return url.Parse(proxy.URL) }
	got, err := fetch(t.Context(), api, "http://127.0.0.1:1/receipt")
	require.NoError(t, err)
	assert.Equal(t, "http://127.0.0.1:1/receipt", got)
}
