package provider

import (
	"net/http"
	"net/url"
	"time"
)

// Field is one header of a request.
type Field struct{ Name, Value string }

// request is a call before it is written. Most never need the header map of an http.Request.
type request struct {
	method   string
	url      *url.URL
	fields   []Field
	deadline time.Time
}

func (r request) standard() *http.Request {
	header := http.Header{}
	for _, field := range r.fields {
		header.Add(field.Name, field.Value)
	}
	return &http.Request{Method: r.method, URL: r.url, Header: header}
}
