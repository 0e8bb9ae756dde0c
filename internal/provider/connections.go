package provider

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"io"
	"net"
	"net/url"
	"slices"
	"sync"
	"time"
)

// origin is where a connection leads.
type origin struct{ scheme, host string }

// connection is an HTTP/1.1 connection that one caller uses at a time.
type connection struct {
	net.Conn
	// allowance is how much more the current answer may take.
	allowance io.LimitedReader
	reader    *bufio.Reader
	idleSince time.Time
	// watched is the Done of the last caller's context.
	watched      <-chan struct{}
	stopWatching func() bool
}

func newConnection(conn net.Conn) *connection {
	opened := &connection{Conn: conn, allowance: io.LimitedReader{R: conn}, stopWatching: func() bool { return true }}
	opened.reader = bufio.NewReader(&opened.allowance)
	return opened
}

// closeWith has the connection closed when the context ends, even if it is idle by then.
// Thousands of fetches share one context, and would all lock it to watch it anew.
func (c *connection) closeWith(ctx context.Context) {
	if c.watched == ctx.Done() {
		return
	}
	if !c.stopWatching() {
		_ = c.Close() // Now, and not in the middle of this caller's answer.
	}
	c.watched, c.stopWatching = ctx.Done(), context.AfterFunc(ctx, func() { _ = c.Close() })
}

func (c *connection) close() {
	c.stopWatching()
	_ = c.Close()
}

// connections are kept between requests. One that has been idle for idleTimeout is not used again.
type connections struct {
	// tls is nil for the system's roots.
	tls *tls.Config

	mutex    sync.Mutex
	idle     map[origin][]*connection
	sweeping bool
}

func (p *connections) dial(ctx context.Context, target *url.URL, deadline time.Time) (*connection, error) {
	plain := &net.Dialer{Deadline: deadline}
	dial, port := plain.DialContext, "80"
	if target.Scheme == "https" {
		dial, port = (&tls.Dialer{NetDialer: plain, Config: p.tls}).DialContext, "443"
	}
	conn, err := dial(ctx, "tcp", net.JoinHostPort(target.Hostname(), cmp.Or(target.Port(), port)))
	if err != nil {
		return nil, err
	}
	return newConnection(conn), nil
}

// take returns the connection that was used last, or nil.
func (p *connections) take(to origin) *connection {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	idle := p.idle[to]
	last := len(idle) - 1
	if last < 0 || time.Since(idle[last].idleSince) >= idleTimeout {
		return nil
	}
	taken := idle[last]
	p.idle[to] = slices.Delete(idle, last, last+1)
	return taken
}

func (p *connections) keep(to origin, conn *connection) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	conn.idleSince = time.Now()
	p.idle[to] = append(p.idle[to], conn)
	if !p.sweeping {
		p.sweeping = true
		time.AfterFunc(idleTimeout, p.sweep)
	}
}

func (p *connections) sweep() {
	var expired []*connection
	p.mutex.Lock()
	p.sweeping = false
	for to, idle := range p.idle {
		p.idle[to] = slices.DeleteFunc(idle, func(conn *connection) bool {
			if time.Since(conn.idleSince) < idleTimeout {
				p.sweeping = true
				return false
			}
			expired = append(expired, conn)
			return true
		})
	}
	if p.sweeping {
		time.AfterFunc(idleTimeout, p.sweep)
	}
	p.mutex.Unlock()
	for _, conn := range expired {
		conn.close()
	}
}
