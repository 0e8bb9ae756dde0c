package provider

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"sync"
)

// maxAnswerOverhead bounds an answer's headers and chunk sizes.
const maxAnswerOverhead = 1 << 20

var writers = sync.Pool{New: func() any { return bufio.NewWriter(nil) }}

// get writes a GET and reads its answer in the caller's goroutine. http.Transport would pass
// each request through two more goroutines, which costs a tenth of the whole pipeline's rate.
func (p *connections) get(ctx context.Context, call request) (answer, error) {
	to := origin{call.url.Scheme, call.url.Host}
	if conn := p.take(to); conn != nil {
		// The server may have closed it meanwhile, and a GET is safe to repeat.
		if got, stale, err := p.exchange(ctx, to, conn, call); !stale {
			return got, err
		}
	}
	conn, err := p.dial(ctx, call.url, call.deadline)
	if err != nil {
		return answer{}, err
	}
	got, _, err := p.exchange(ctx, to, conn, call)
	return got, err
}

// exchange keeps or closes the connection. Stale means that it was closed instead of bringing an answer.
func (p *connections) exchange(ctx context.Context, to origin, conn *connection, call request) (got answer, stale bool, err error) {
	conn.closeWith(ctx)
	_ = conn.SetDeadline(call.deadline) // This fails only if the write will.
	if err = conn.send(call); err != nil {
		stale = !errors.Is(err, os.ErrDeadlineExceeded)
	} else if got, err = conn.receive(); err == nil {
		stale = got.status == http.StatusRequestTimeout && got.closing
	}
	// Anything left unread would be taken for the answer to the next request.
	if err == nil && got.bodyErr == nil && !got.closing && conn.reader.Buffered() == 0 {
		p.keep(to, conn)
		return got, false, nil
	}
	conn.close()
	if ctx.Err() != nil {
		return answer{}, false, ctx.Err()
	}
	return got, stale, err
}

// send returns once the answer has begun.
func (c *connection) send(call request) error {
	writer := writers.Get().(*bufio.Writer)
	writer.Reset(c.Conn)
	err := writeGet(writer, call)
	if err == nil {
		err = writer.Flush()
	}
	writer.Reset(nil)
	writers.Put(writer)
	if err == nil {
		c.allowance.N = MaxResourceBytes + maxAnswerOverhead
		_, err = c.reader.Peek(1)
	}
	return err
}

func (c *connection) receive() (answer, error) {
	begun, _ := c.reader.Peek(c.reader.Buffered()) // Neither this nor the Discard goes beyond the buffer.
	if headBytes, bodyBytes, plain := measurePlainAnswer(begun); plain {
		_, _ = c.reader.Discard(headBytes)
		got := answer{status: http.StatusOK, body: make([]byte, bodyBytes)}
		_, got.bodyErr = io.ReadFull(c.reader, got.body)
		return got, nil
	}
	for {
		response, err := http.ReadResponse(c.reader, nil) //nolint:bodyclose // Closing would read all the rest of a body that is too large.
		if err != nil {
			return answer{}, err
		}
		if response.StatusCode < http.StatusOK {
			continue
		}
		got := readAnswer(response)
		if c.allowance.N == 0 {
			got.bodyErr = errAnswerTooLarge
		}
		return got, nil
	}
}
