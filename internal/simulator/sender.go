package simulator

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const (
	signatureHeader  = "X-Uber-Signature"
	maxResponseBytes = 1 << 20
)

// Sender posts webhooks to a Tallyhook. It is safe for concurrent use as long
// as its fields are left alone.
type Sender struct {
	BaseURL    string
	SigningKey string
	URLToken   string
	// TimeScale multiplies the waits between attempts: 0.001 turns 30 s into
	// 30 ms. Zero means 1.
	TimeScale float64
	// Timeout bounds one attempt, and is not scaled. Zero means 10 s.
	Timeout time.Duration
	// Transport can be replaced, for instance to spread load over replicas.
	Transport http.RoundTripper
}

// Sender returns a Sender with this Simulator's credentials.
func (s *Simulator) Sender(baseURL string) *Sender {
	return &Sender{
		BaseURL:    baseURL,
		SigningKey: s.credentials.UberSigningKey,
		URLToken:   s.credentials.UltraPayURLToken,
		Transport:  &http.Transport{MaxIdleConnsPerHost: 256, IdleConnTimeout: 30 * time.Second},
	}
}

// Close releases idle connections.
func (s *Sender) Close() { (&http.Client{Transport: s.Transport}).CloseIdleConnections() }

// Response is the answer to one attempt.
type Response struct {
	Status int
	Body   []byte
}

// Post makes one attempt. The error is nil for any HTTP answer.
func (s *Sender) Post(ctx context.Context, webhook Webhook) (Response, error) {
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(s.Timeout, attemptTimeout))
	defer cancel()
	request, err := s.request(ctx, webhook)
	if err != nil {
		return Response{}, fmt.Errorf("build request: %w", withoutURL(err))
	}
	client := http.Client{
		Transport:     s.Transport,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	response, err := client.Do(request)
	if err != nil {
		return Response{}, fmt.Errorf("post webhook: %w", withoutURL(err))
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxResponseBytes))
	if err != nil {
		return Response{}, fmt.Errorf("read answer: %w", err)
	}
	return Response{response.StatusCode, body}, nil
}

func (s *Sender) request(ctx context.Context, webhook Webhook) (*http.Request, error) {
	header := http.Header{"Content-Type": {"application/json"}}
	path, body := "/webhooks/uber", webhook.Body
	if webhook.Kind == KindPayment {
		path, body = "/webhooks/ultrapay/"+url.PathEscape(s.URLToken), setTimestamp(body, time.Now())
	} else {
		header.Set(signatureHeader, Sign(s.SigningKey, body))
	}
	maps.Copy(header, webhook.Header)
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, strings.TrimSuffix(s.BaseURL, "/")+cmp.Or(webhook.Path, path), bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header = header
	return request, nil
}

// withoutURL keeps the UltraPay token, which is part of the URL, out of errors.
func withoutURL(err error) error {
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		return urlErr.Err
	}
	return err
}

// Outcome is how a delivery ended.
type Outcome struct {
	Acknowledged bool
	Attempts     int
	// Status answered the last attempt. It is 0 if there was no answer, and
	// then Err says why.
	Status int
	Err    error
}

// Deliver posts the webhook and retries as its provider does, until it is
// acknowledged, the provider would give up, or ctx ends.
func (s *Sender) Deliver(ctx context.Context, webhook Webhook) Outcome {
	policy := policyOf(webhook.Kind)
	for attempt := 1; ; attempt++ {
		response, err := s.Post(ctx, webhook)
		outcome := Outcome{policy.acknowledges(response.Status), attempt, response.Status, err}
		if outcome.Acknowledged || attempt > len(policy.waits) || err == nil && !policy.retries(response.Status) {
			return outcome
		}
		wait := time.Duration(float64(policy.waits[attempt-1]) * cmp.Or(s.TimeScale, 1))
		if sleep(ctx, wait) != nil {
			return outcome
		}
	}
}
