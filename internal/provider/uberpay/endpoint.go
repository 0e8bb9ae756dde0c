// Package uberpay holds all that is known of Uber Pay: its request signature,
// its call for a refund, and the callback that reports the result.
package uberpay

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/tallyhook/tallyhook/internal/apiclient"
	"github.com/tallyhook/tallyhook/internal/books"
	"github.com/tallyhook/tallyhook/internal/personal"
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
	Version             Version
	// Erased keeps the addresses of erased people out of the ledger. It may be nil.
	Erased *personal.List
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
	if _, err := apiclient.PathSegment(request.ID); err != nil {
		return provider.Reply{}, badRequest("invalid_field", err.Error()+", so its result could never be reported")
	}
	claim := ledger.Claim{Request: request, Environment: e.Environment, ReceivedAt: events.At(call.ReceivedAt), Body: call.Body}
	refund, err := askInTime(ctx, e.Books, call.ReceivedAt, func(ctx context.Context) (ledger.Refund, error) {
		if e.Erased != nil {
			if err := e.Erased.Refresh(ctx); err != nil {
				return ledger.Refund{}, err
			}
			claim = eraseClaim(claim, e.Erased.People())
		}
		return e.Ledger.Accept(ctx, claim, e.RequireRegistration)
	})
	if violation, ok := errors.AsType[*ledger.Violation](err); ok {
		return provider.Reply{}, e.refusalOf(violation)
	}
	if err != nil {
		return provider.Reply{}, err
	}
	answer, err := json.Marshal(result{e.Version.word(refund.Status), refund.MerchantReference(), refund.FailedReason})
	return provider.Reply{Status: http.StatusCreated, JSON: answer}, err
}

func (e Endpoint) refusalOf(violation *ledger.Violation) error {
	if violation.Rule == ledger.NotSupported && e.Version == Version14 {
		return &provider.Refusal{Status: http.StatusNotFound, Code: "unknown_payment", Message: violation.Message}
	}
	return badRequest(string(violation.Rule), violation.Message)
}

// askInTime asks the ledger, unless it is suspect. It does not wait for ask to return, as a write to a stalled connection heeds no deadline.
func askInTime(ctx context.Context, keeper *books.Keeper, began time.Time, ask func(context.Context) (ledger.Refund, error)) (ledger.Refund, error) {
	ctx, cancel := context.WithDeadline(ctx, began.Add(answerTime))
	defer cancel()
	var refund ledger.Refund
	done := make(chan error, 1)
	go func() {
		err := keeper.TrustLedgers(ctx)
		if err == nil {
			refund, err = ask(ctx)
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
