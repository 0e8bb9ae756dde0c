package serve

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

type pipeEnd struct{ net.Conn }

func (pipeEnd) CloseWrite() error { return nil }

func briefPipe() (*briefConn, net.Conn) {
	near, far := net.Pipe()
	return newBriefConn(pipeEnd{near}), far
}

func TestACallEndsAtTheDeadlineThatWasSetLast(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		// Zero is no deadline, and the peer hangs up after an hour.
		seconds := rapid.SliceOfN(rapid.IntRange(-2, 9), 1, 6).Draw(t, "deadlines")
		setBefore := rapid.IntRange(0, len(seconds)).Draw(t, "set before the call")
		writes := rapid.Bool().Draw(t, "writes")
		rapid.SyncTest(t, func(t *rapid.T) {
			conn, peer := briefPipe()
			defer time.AfterFunc(time.Hour, func() { _ = peer.Close() }).Stop()
			call, set := conn.Read, conn.SetReadDeadline
			if writes {
				call, set = conn.Write, conn.SetWriteDeadline
			}
			began, want, ended := time.Now(), time.Hour, make(chan error)
			for i := range len(seconds) + 1 {
				if i == setBefore {
					go func() { _, err := call(make([]byte, 8)); ended <- err }()
					synctest.Wait()
				}
				if i == len(seconds) || (i >= setBefore && want == 0) {
					break
				}
				at := time.Time{}
				if want = time.Hour; seconds[i] != 0 {
					at, want = began.Add(time.Duration(seconds[i])*time.Second), max(0, time.Duration(seconds[i])*time.Second)
				}
				require.NoError(t, set(at))
			}
			err := <-ended
			assert.Equal(t, want, time.Since(began))
			assert.Equal(t, want != time.Hour, os.IsTimeout(err), err)
		})
	})
}

func TestAWriteThatOutlastsAnOldDeadlineSendsEachByteOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn, peer := briefPipe()
		require.NoError(t, conn.SetDeadline(time.Now().Add(time.Second)))
		require.NoError(t, conn.SetDeadline(time.Now().Add(time.Minute)))
		go func() {
			count, err := conn.Write([]byte("abcdef"))
			assert.NoError(t, err)
			assert.Equal(t, 6, count)
			assert.NoError(t, conn.Close())
		}()
		start := make([]byte, 2)
		_, err := io.ReadFull(peer, start)
		require.NoError(t, err)
		time.Sleep(5 * time.Second)
		rest, err := io.ReadAll(peer)
		require.NoError(t, err)
		assert.Equal(t, "ab cdef", string(start)+" "+string(rest))
	})
}

// A header line that nearly fills net/http's buffer makes it ask for a single byte that it does need.
func TestRequestsOfEverySizeShareAConnection(t *testing.T) {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	server := &http.Server{ReadTimeout: time.Minute, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		_, _ = w.Write(body)
	})}
	go func() { _ = server.Serve(briefListener{listener}) }()
	defer server.Close()
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", listener.Addr().String())
	require.NoError(t, err)
	defer conn.Close()

	answers := bufio.NewReader(conn)
	for size := 3950; size < 4200; size++ {
		request := "POST / HTTP/1.1\r\nHost: h\r\nPad: " + strings.Repeat("p", size) + "\r\nContent-Length: 1\r\n\r\n"
		// Two at once, so that the second is there while the first is handled.
		_, err := io.WriteString(conn, request+"1"+request+"2")
		require.NoError(t, err)
		for _, want := range []string{"1", "2"} {
			response, err := http.ReadResponse(answers, nil)
			require.NoError(t, err)
			body, err := io.ReadAll(response.Body)
			require.NoError(t, err)
			require.NoError(t, response.Body.Close())
			require.Equal(t, want, string(body), size)
		}
	}
}

func TestASingleByteIsReadAtTheSecondAsking(t *testing.T) {
	conn, peer := briefPipe()
	go func() { _, _ = peer.Write([]byte("ab")) }()
	var counts []int
	for range 4 {
		count, err := conn.Read(make([]byte, 1))
		require.NoError(t, err)
		counts = append(counts, count)
	}
	assert.Equal(t, []int{0, 1, 0, 1}, counts)
}
