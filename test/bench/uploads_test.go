package bench

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http/httputil"
	"sync"
	"testing"
	"time"

	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/test/harness"
)

const mebibyte = 1 << 20

// badUpload is one way to misbehave, with a well-formed but wrong signature.
type badUpload struct {
	framing string
	send    func(ctx context.Context, conn net.Conn)
}

var filler = make([]byte, 8*mebibyte)

var badUploads = []badUpload{
	// Announces too much.
	{"Content-Length: 100000000", func(_ context.Context, conn net.Conn) { _, _ = conn.Write(filler) }},
	// Sends too much without announcing it.
	{"Transfer-Encoding: chunked", func(_ context.Context, conn net.Conn) {
		for range 2 {
			_, _ = httputil.NewChunkedWriter(conn).Write(filler)
		}
	}},
	// Sends nearly all of the largest body, then stalls.
	{"Content-Length: 8388608", func(_ context.Context, conn net.Conn) { _, _ = conn.Write(filler[:7*mebibyte]) }},
	// Drips.
	{"Content-Length: 16000", func(ctx context.Context, conn net.Conn) {
		for err := error(nil); err == nil && pause.For(ctx, 100*time.Millisecond) == nil; {
			_, err = conn.Write(filler[:1])
		}
	}},
}

// BenchmarkBadUploads keeps 200 of them open against our own loopback instance while real webhooks arrive at 200 a second.
func BenchmarkBadUploads(b *testing.B) {
	const count = 3000
	load := receiptLoad(b)
	instance := harness.StartInstanceWith(b, load.providers, nil)
	ctx, stop := context.WithTimeout(b.Context(), time.Minute)
	var uploaders sync.WaitGroup
	for i := range 200 {
		uploaders.Go(func() {
			for pause.For(ctx, 100*time.Millisecond) == nil {
				badUploads[i%len(badUploads)].once(ctx, instance.Settings["TALLYHOOK_LISTEN"])
			}
		})
	}
	acks := load.steady(b, instance.PublicURL, count, time.Now().Add(time.Second), 5*time.Millisecond)
	stop()
	uploaders.Wait()
	load.awaitReceipts(b, instance.Console.URL, instance.Querier, count)
	report(b, map[string]float64{
		"ack-p99-ms": percentileMillis(acks, 99), "ack-max-ms": percentileMillis(acks, 100), "run-peak-MB": instance.PeakMB(),
	})
}

// once holds its connection until the server ends it. Errors are expected.
func (u badUpload) once(ctx context.Context, address string) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now()) })()
	fmt.Fprintf(conn, "POST /webhooks/uber HTTP/1.1\r\nHost: bench\r\nX-Uber-Signature: %064d\r\n%s\r\n\r\n", 0, u.framing)
	u.send(ctx, conn)
	_, _ = io.Copy(io.Discard, conn)
}
