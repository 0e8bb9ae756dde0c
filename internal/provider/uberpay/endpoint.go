// Package uberpay holds all that is known of Uber Pay: its request signature,
// its call for a refund, and the callback that reports the result.
package uberpay

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/tallyhook/tallyhook/internal/books"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay/ledger"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// RefundRoute is where Uber asks for a refund.
const RefundRoute = "/v1/payments/refund"

// answerTime leaves room for a 503 to reach Uber within the 3 s that it waits.
const answerTime = 2200 * time.Millisecond

// Endpoint answers Uber's calls for a refund. It writes only to the ledger, whose relay does the rest.
type Endpoint struct {
	Verifier Verifier
	Ledger   *ledger.Ledger
	// Books says whether the ledger may be trusted. While it is suspect, Uber gets 503 and asks again.
	Books *books.Keeper
	// Environment is stored with each refund, and decides which of Uber's APIs is told the result.
	Environment         string
	RequireRegistration bool
}

// result is the answer to a call for a refund, and also the body of a callback.
type result struct {
	Status            string `json:"status"`
	MerchantReference string `json:"merchant_reference"`
	FailedReason      string `json:"failed_reason,omitempty"`
}

// Route implements provider.Endpoint.
func (Endpoint) Route() string { return RefundRoute }

// CheckHeaders implements provider.Endpoint.
func (e Endpoint) CheckHeaders(request *http.Request) error {
	_, err := e.Verifier.verify(request, time.Now())
	return err
}

// Accept implements provider.Endpoint.
func (e Endpoint) Accept(ctx context.Context, call provider.Call) (provider.Reply, error) {
	if err := e.Verifier.verifyCall(call); err != nil {
		return provider.Reply{}, err
	}
	request, err := parseRequest(call.Body)
	if err != nil {
		return provider.Reply{}, err
	}
	claim := ledger.Claim{Request: request, Environment: e.Environment, ReceivedAt: events.At(call.ReceivedAt), Body: call.Body}
	refund, err := e.acceptInTime(ctx, claim)
	if violation, ok := errors.AsType[*ledger.Violation](err); ok {
		return provider.Reply{}, badRequest(string(violation.Rule), violation.Message)
	}
	if err != nil {
		return provider.Reply{}, err
	}
	answer, err := json.Marshal(result{strings.ToUpper(string(refund.Status)), refund.MerchantReference(), refund.FailedReason})
	return provider.Reply{Status: http.StatusCreated, JSON: answer}, err
}

// acceptInTime does not wait for the ledger to return, as a write to a stalled connection heeds no deadline.
func (e Endpoint) acceptInTime(ctx context.Context, claim ledger.Claim) (ledger.Refund, error) {
	ctx, cancel := context.WithDeadline(ctx, claim.ReceivedAt.Time().Add(answerTime))
	defer cancel()
	var refund ledger.Refund
	done := make(chan error, 1)
	go func() {
		err := e.Books.TrustLedgers(ctx)
		if err == nil {
			refund, err = e.Ledger.Accept(ctx, claim, e.RequireRegistration)
		}
		done <- err
	}()
	select {
	case err := <-done:
		return refund, err
	case <-ctx.Done():
		return ledger.Refund{}, fmt.Errorf("wait for the ledger: %w", ctx.Err())
	}
}
