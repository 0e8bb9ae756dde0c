package provider

import (
	"crypto/tls"
	"io"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"golang.org/x/net/http2"
)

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
	_, err := api.Do(t.Context(), http.MethodPost, server.URL, nil, []byte(`{"number_of_codes":1}`))
	assert.ErrorContains(t, err, "REFUSED_STREAM")
	assert.EqualValues(t, 1, arrived.Load())
}
