package uberpay

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay/ledger"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Publisher returns the step that takes a changed refund from the ledger to the inbox.
func Publisher(inbox provider.Inbox) ledger.Publish {
	return func(ctx context.Context, refund ledger.Refund) error {
		state, err := resourceOf(refund)
		if err != nil {
			return err
		}
		err = inbox.Store(ctx, &events.Envelope{Source: events.SourceRefund, ReceivedAt: refund.ReceivedAt, Body: refund.Body, Resource: &state})
		if err != nil || refund.Status == events.RefundPending {
			return err
		}
		order, err := json.Marshal(callbackOrder{ID: refund.ID, Status: refund.Status, Environment: refund.Environment})
		if err != nil {
			return fmt.Errorf("encode a callback: %w", err)
		}
		return inbox.Store(ctx, &events.Envelope{Source: events.SourceRefundCallback, ReceivedAt: refund.SettledAt, Body: order})
	}
}

// resourceOf dates a state by the ledger, so that it is stored once however often it is read.
func resourceOf(refund ledger.Refund) (events.Resource, error) {
	state, err := json.Marshal(refund)
	if err != nil {
		return events.Resource{}, fmt.Errorf("encode a refund: %w", err)
	}
	return events.Resource{Body: state, FetchedAt: refund.UpdatedAt}, nil
}

// Refunds reads accepted refunds. The body is Uber's, and the resource is what the ledger made of it.
type Refunds struct{ Ledger *ledger.Ledger }

// Name implements provider.Source.
func (Refunds) Name() events.Source { return events.SourceRefund }

// Read implements provider.Source.
func (r Refunds) Read(envelope *events.Envelope) (provider.Reading, error) {
	document, err := payload.Parse("the body", envelope.Body)
	if err != nil {
		return provider.Reading{}, err
	}
	id, err := document.ID("id")
	if err != nil {
		return provider.Reading{}, err
	}
	return provider.Reading{Key: id, Type: "refund", SubjectID: id, Lookup: &provider.Lookup{
		Purpose: "the ledger",
		Fetch: func(ctx context.Context) (events.Resource, error) {
			refund, err := r.Ledger.Get(ctx, id)
			if err != nil {
				return events.Resource{}, finalIfViolation(err)
			}
			return resourceOf(refund)
		},
		Complete: refundFacts,
	}}, nil
}

func finalIfViolation(err error) error {
	if violation, ok := errors.AsType[*ledger.Violation](err); ok {
		return provider.GiveUp(violation.Message)
	}
	return err
}

func refundFacts(state events.Resource) (provider.Result, error) {
	var refund ledger.Refund
	if err := json.Unmarshal(state.Body, &refund); err != nil {
		return provider.Result{}, fmt.Errorf("read the state of the refund: %w", err)
	}
	return provider.Result{Facts: events.Facts{Refund: &events.Refund{
		ID:                        refund.ID,
		MerchantReference:         refund.MerchantReference(),
		OriginalTransactionID:     refund.OriginalTransactionID,
		OriginalMerchantReference: refund.OriginalMerchantReference,
		Amount:                    refund.Amount,
		Currency:                  refund.Currency,
		Description:               refund.Description,
		Environment:               refund.Environment,
		RequestedAt:               refund.ReceivedAt,
		Status:                    refund.Status,
		FailedReason:              refund.FailedReason,
		SettledAt:                 refund.SettledAt,
		UpdatedAt:                 refund.UpdatedAt,
	}}}, nil
}
