package provider

import (
	"errors"
	"io"
	"net/http"
)

// answer is a response with its body read. Its status counts even if that failed.
type answer struct {
	status int
	// header is nil for a plain 200, of which nothing reads it.
	header  http.Header
	closing bool
	body    []byte
	bodyErr error
}

var errAnswerTooLarge = errors.New("answer too large")

func readAnswer(response *http.Response) answer {
	got := answer{status: response.StatusCode, header: response.Header, closing: response.Close}
	if size := response.ContentLength; size >= 0 && size <= MaxResourceBytes {
		got.body = make([]byte, size)
		_, got.bodyErr = io.ReadFull(response.Body, got.body)
	} else if size < 0 {
		got.body, got.bodyErr = io.ReadAll(io.LimitReader(response.Body, MaxResourceBytes+1))
	}
	if max(response.ContentLength, int64(len(got.body))) > MaxResourceBytes {
		got.body, got.bodyErr = nil, errAnswerTooLarge
	}
	return got
}
