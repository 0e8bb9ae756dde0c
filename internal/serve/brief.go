package serve

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"time"
)

// BriefHTTP is HTTP for a flood of requests that each end within moments. It keeps the same
// time limits at less cost, and gives up one thing: a request's context need not end when its client leaves.
func BriefHTTP(ctx context.Context, listener net.Listener, handler http.Handler, log *slog.Logger) error {
	return HTTP(ctx, briefListener{listener}, handler, log)
}

type briefListener struct{ net.Listener }

func (l briefListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if tcp, ok := conn.(*net.TCPConn); ok {
		return newBriefConn(tcp), nil
	}
	return conn, err
}

// halfCloser lets net/http get a refusal through to a client that is still sending.
type halfCloser interface {
	net.Conn
	CloseWrite() error
}

type briefConn struct {
	halfCloser
	read, write lazyDeadline
	declined    bool
}

func newBriefConn(conn halfCloser) *briefConn {
	return &briefConn{halfCloser: conn, read: lazyDeadline{arm: conn.SetReadDeadline}, write: lazyDeadline{arm: conn.SetWriteDeadline}}
}

func (c *briefConn) Read(buffer []byte) (int, error) {
	// While a handler runs, net/http waits for one byte to see whether the client leaves.
	// A caller that does want a byte asks again, as io.Reader has it, and gets it then.
	if c.declined = len(buffer) == 1 && !c.declined; c.declined {
		return 0, nil
	}
	for {
		if count, err := c.halfCloser.Read(buffer); !c.read.extend(err) {
			return count, err
		}
	}
}

func (c *briefConn) Write(data []byte) (written int, _ error) {
	for {
		count, err := c.halfCloser.Write(data[written:])
		if written += count; !c.write.extend(err) {
			return written, err
		}
	}
}

func (c *briefConn) SetReadDeadline(at time.Time) error  { return c.read.set(at) }
func (c *briefConn) SetWriteDeadline(at time.Time) error { return c.write.set(at) }

func (c *briefConn) SetDeadline(at time.Time) error {
	if err := c.read.set(at); err != nil {
		return err
	}
	return c.write.set(at)
}
