package uberpay

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/tidwall/gjson"

	"github.com/tallyhook/tallyhook/internal/apiclient"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay/ledger"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// ScopeDeposits is the OAuth scope of the callback.
const ScopeDeposits = "payments.deposits"

const (
	callbackPath = "/v1/payments/refunds/"
	// shutdownGrace lets a call end and be recorded, as one that is cut short has to be repeated.
	shutdownGrace = 3 * time.Second
)

const assumedNote = "the answer to one call was lost, and Uber answered its repeat with 409: taken as delivered"

// callbackOrder is the stored body of a callback. Whether it is still due is for the ledger to say.
type callbackOrder struct {
	ID          string              `json:"refund_id"`
	Status      events.RefundStatus `json:"status"`
	Environment string              `json:"environment"`
}

// Callbacks tells Uber the results of refunds.
type Callbacks struct {
	Ledger  *ledger.Ledger
	Client  *uber.Client
	Version Version
}

// Name implements provider.Source.
func (Callbacks) Name() events.Source { return events.SourceRefundCallback }

// Read implements provider.Source.
func (c Callbacks) Read(envelope *events.Envelope) (provider.Reading, error) {
	var order callbackOrder
	if err := json.Unmarshal(envelope.Body, &order); err != nil || (order.Status != events.RefundSucceeded && order.Status != events.RefundFailed) {
		return provider.Reading{}, errors.New("the body is not the result of a refund")
	}
	reading := provider.Reading{
		Key: order.ID + ":" + string(order.Status), Type: "refund." + string(order.Status),
		SubjectID: order.ID, Environment: order.Environment,
	}
	segment, err := apiclient.PathSegment(order.ID)
	if err != nil {
		return reading, err
	}
	if envelope.Resource != nil {
		reading.Lookup = &provider.Lookup{Complete: readStoredOutcome}
		return reading, nil
	}
	reading.Action = func(ctx context.Context) (string, error) {
		return c.tell(ctx, order, callbackPath+segment, envelope.ReplayedAt)
	}
	return reading, nil
}

// readStoredOutcome replays a callback that the first release ended. It stored the outcome as if it were a fetched resource.
func readStoredOutcome(stored events.Resource) (provider.Result, error) {
	return provider.Result{Problem: deliveryNote(gjson.GetBytes(stored.Body, "outcome").Str == "assumed")}, nil
}

func deliveryNote(assumed bool) string {
	if assumed {
		return assumedNote
	}
	return ""
}

// tell calls Uber if the ledger says that the callback is still due. After Uber has
// refused it, only a later replay calls again; a mere copy of the event does not.
func (c Callbacks) tell(ctx context.Context, order callbackOrder, path string, replayedAt events.Instant) (note string, err error) {
	ctx, cancel := withGrace(ctx)
	defer cancel()
	refund, lease, err := c.begin(ctx, order, replayedAt)
	switch {
	case err != nil:
		return "", finalIfViolation(err)
	case refund.Status == events.RefundFailed && order.Status != events.RefundFailed:
		return "", nil // The refund was marked failed before we reported its success, so we report only the failure.
	case refund.Status != order.Status:
		return "", fmt.Errorf("the ledger has the refund as %s", refund.Status)
	case refund.Callback.Delivered:
		return deliveryNote(refund.Callback.InDoubt), nil
	case lease == nil:
		return "", provider.GiveUp(refund.Callback.Refusal)
	}

	err = c.post(ctx, refund, path, lease.Deadline)
	outcome := c.outcomeOf(err, lease.Repeat)
	if err := c.record(ctx, lease, outcome); err != nil {
		return "", err
	}
	if outcome.Refusal != "" {
		return "", provider.GiveUp(outcome.Refusal)
	}
	if outcome.Delivered {
		return deliveryNote(outcome.Assumed), nil
	}
	return "", err
}

// begin takes the lease. If another call holds it, begin waits briefly: most often a copy of this event is making that call.
func (c Callbacks) begin(ctx context.Context, order callbackOrder, replayedAt events.Instant) (ledger.Refund, *ledger.Lease, error) {
	const waits, firstWait = 5, 50 * time.Millisecond
	for failures := 1; ; failures++ {
		refund, lease, err := c.Ledger.BeginCallback(ctx, order.ID, order.Status, replayedAt)
		if !errors.Is(err, ledger.ErrCallUnderWay) || failures > waits || pause.For(ctx, pause.BackOff(failures, firstWait, time.Second)) != nil {
			return refund, lease, err
		}
	}
}

// record waits for the broker as long as it takes, since Uber's answer exists nowhere else.
func (c Callbacks) record(ctx context.Context, lease *ledger.Lease, outcome ledger.Outcome) error {
	for failures := 1; ; failures++ {
		err := c.Ledger.EndCallback(ctx, lease, outcome)
		if _, final := errors.AsType[*ledger.Violation](err); err == nil || final {
			return err
		}
		if err := pause.For(ctx, pause.BackOff(failures, 100*time.Millisecond, time.Second)); err != nil {
			return err
		}
	}
}

func withGrace(parent context.Context) (context.Context, func()) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(parent))
	stop := context.AfterFunc(parent, func() { time.AfterFunc(shutdownGrace, cancel) })
	return ctx, func() { stop(); cancel() }
}

func (c Callbacks) post(ctx context.Context, refund ledger.Refund, path string, deadline time.Time) error {
	body, err := json.Marshal(result{c.Version.word(refund.Status), refund.MerchantReference(), refund.FailedReason})
	if err != nil {
		return fmt.Errorf("encode the result: %w", err)
	}
	environment := c.Client.Production
	if refund.Environment == c.Client.Sandbox.Name {
		environment = c.Client.Sandbox
	}
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	_, err = environment.Do(ctx, uber.Request{Method: http.MethodPost, Path: path, Scope: ScopeDeposits, JSON: body, Urgent: true})
	return err
}

func (c Callbacks) outcomeOf(err error, repeat bool) ledger.Outcome {
	answer, answered := errors.AsType[*apiclient.StatusError](err)
	switch {
	case err == nil:
		return ledger.Outcome{Delivered: true}
	case !answered:
		return ledger.Outcome{Unanswered: !apiclient.IsNotSent(err)}
	case answer.Status == http.StatusUnauthorized:
		// It is our token that Uber refuses, not the result.
		return ledger.Outcome{}
	case answer.Status == repeatedCallbackStatus && repeat:
		return ledger.Outcome{Delivered: true, Assumed: true}
	case answer.Status == http.StatusTooManyRequests && c.Version.retriesRateLimit():
		return ledger.Outcome{}
	case answer.Status < http.StatusInternalServerError:
		// Uber forbids retrying a 4xx.
		return ledger.Outcome{Refusal: answer.Error() + c.Version.adviceOn(answer.Status)}
	default:
		// These two come from a gateway, behind which the request may live on.
		return ledger.Outcome{Unanswered: answer.Status == http.StatusBadGateway || answer.Status == http.StatusGatewayTimeout}
	}
}
