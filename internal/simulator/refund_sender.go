package simulator

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/shopspring/decimal"
)

const (
	refundPath    = "/v1/payments/refund"
	refundTimeout = 3 * time.Second
	refundRetries = 10
	// refundRetryWait is assumed: Uber does not document it.
	refundRetryWait = time.Second
)

// Refund is Uber Pay's request for a refund.
type Refund struct {
	ID string
	// Reference is the payment's id at the partner. Its id at Uber follows from it.
	Reference string
	// Amount is in major units.
	Amount      decimal.Decimal
	Currency    string
	Description string
	// OrderData is JSON text, which version 1.4 may send.
	OrderData string
}

// Body is the request as Uber writes it.
func (r Refund) Body() []byte {
	type amount struct {
		Value    json.Number `json:"value"`
		Currency string      `json:"currency"`
	}
	return render(struct {
		ID            string `json:"id"`
		TransactionID string `json:"original_transaction_id"`
		Reference     string `json:"original_merchant_reference"`
		Amount        amount `json:"amount"`
		Description   string `json:"description,omitempty"`
		OrderData     string `json:"order_refund_data,omitempty"`
	}{r.ID, "uber-" + r.Reference, r.Reference, amount{number(r.Amount.Shift(5)), r.Currency}, r.Description, r.OrderData})
}

// RefundSender asks a Tallyhook for refunds. It is safe for concurrent use as long as its fields are left alone.
type RefundSender struct {
	// URL is the whole address that the partner has given to Uber.
	URL    string
	Signer RefundSigner
	// Environment is the host that will know of the refunds.
	Environment Environment
	// TimeScale multiplies the waits between attempts. Zero means 1.
	TimeScale float64
	// Transport can be replaced, for instance to spread load over replicas.
	Transport http.RoundTripper

	book *refundBook
}

// RefundSender returns a sender whose refunds this Simulator takes callbacks for. It needs no closing.
func (s *Simulator) RefundSender(baseURL string) *RefundSender {
	return &RefundSender{URL: baseURL + refundPath, Signer: UberPaySigner(), Transport: &http.Transport{DisableKeepAlives: true}, book: &s.refunds}
}

// RefundAnswer is the partner's answer. The fields of a refusal are Tallyhook's own.
type RefundAnswer struct {
	HTTPStatus        int    `json:"-"`
	Attempts          int    `json:"-"`
	Status            string `json:"status"`
	MerchantReference string `json:"merchant_reference"`
	FailedReason      string `json:"failed_reason"`
	Code              string `json:"code"`
	Message           string `json:"message"`
}

// Request returns a signed request, which a test can spoil before it calls Do.
func (s *RefundSender) Request(ctx context.Context, body []byte) (*http.Request, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.URL, bytes.NewReader(body))
	if err != nil {
		return nil, fmt.Errorf("build request: %w", err)
	}
	request.Header.Set("Content-Type", "application/json")
	s.Signer.Sign(request, body, time.Now())
	var named struct{ ID string }
	if json.Unmarshal(body, &named) == nil {
		s.book.open(uberKey{s.Environment.orProduction(), named.ID})
	}
	return request, nil
}

func (s *RefundSender) client() *http.Client {
	return &http.Client{
		Transport: s.Transport, Timeout: refundTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// Do makes one attempt, and waits as long as Uber does. The error is nil for any HTTP answer.
func (s *RefundSender) Do(request *http.Request) (RefundAnswer, error) {
	response, err := s.client().Do(request)
	if err != nil {
		return RefundAnswer{}, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxResponseBytes))
	if err != nil {
		return RefundAnswer{}, fmt.Errorf("read answer: %w", err)
	}
	answer := RefundAnswer{HTTPStatus: response.StatusCode}
	_ = json.Unmarshal(body, &answer) // A proxy's error page leaves the fields empty.
	return answer, nil
}

// Deliver posts the body, and retries up to 10 times after a 5xx or no answer. It returns how the last attempt ended.
func (s *RefundSender) Deliver(ctx context.Context, body []byte) (RefundAnswer, error) {
	for attempt := 1; ; attempt++ {
		request, err := s.Request(ctx, body)
		if err != nil {
			return RefundAnswer{}, err
		}
		answer, err := s.Do(request)
		answer.Attempts = attempt
		wait := time.Duration(float64(refundRetryWait) * float64(attempt) * cmp.Or(s.TimeScale, 1))
		if err == nil && answer.HTTPStatus < http.StatusInternalServerError || attempt > refundRetries || sleep(ctx, wait) != nil {
			return answer, err
		}
	}
}
