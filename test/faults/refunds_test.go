package faults

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Three refunds race for each payment, which has room for two.
const (
	paymentAmount, refundAmount = "100", "40.00001"
	racingRefunds, roomFor      = 3, 2
)

// acceptedRefund is one that Uber got a 201 for.
type acceptedRefund struct {
	payment, merchantReference string
	status                     events.RefundStatus
}

// playRefunds begins a payment's story at each interval until stop closes, and returns what was accepted, by id.
func (d *deployment) playRefunds(interval time.Duration, stop <-chan struct{}) map[string]acceptedRefund {
	accepted := map[string]acceptedRefund{}
	var mutex sync.Mutex
	var stories sync.WaitGroup
	for n := 0; ; n++ {
		stories.Go(func() {
			for id, refund := range d.refundStory(n) {
				mutex.Lock()
				accepted[id] = refund
				mutex.Unlock()
			}
		})
		select {
		case <-time.After(interval):
		case <-stop:
			stories.Wait()
			return accepted
		}
	}
}

func (d *deployment) refundStory(n int) map[string]acceptedRefund {
	payment := fmt.Sprint("payment-", n)
	insist(d, consoleapi.RegisterPaymentPath, consoleapi.RegisterPayment{Reference: payment, Amount: paymentAmount, Currency: "BRL"})
	var answers [racingRefunds]simulator.RefundAnswer
	idOf := func(i int) string { return fmt.Sprint(payment, "-refund-", i) }
	var race sync.WaitGroup
	for i := range answers {
		race.Go(func() {
			body := simulator.Refund{ID: idOf(i), Reference: payment, Amount: decimal.RequireFromString(refundAmount), Currency: "BRL"}.Body()
			answers[i] = d.askForRefund(body)
			assert.Equal(d.t, answers[i].MerchantReference, d.askForRefund(body).MerchantReference, "a repeat of %s", idOf(i))
		})
	}
	race.Wait()

	accepted := map[string]acceptedRefund{}
	for i, answer := range answers {
		if answer.HTTPStatus != http.StatusCreated {
			assert.Equal(d.t, "amount_exceeded", answer.Code, idOf(i))
			continue
		}
		status := []events.RefundStatus{events.RefundPending, events.RefundSucceeded, events.RefundFailed}[(n+i)%3]
		if status != events.RefundPending {
			insist(d, consoleapi.SettleRefundPath, consoleapi.SettleRefund{ID: idOf(i), Status: status})
		}
		accepted[idOf(i)] = acceptedRefund{payment: payment, merchantReference: answer.MerchantReference, status: status}
	}
	assert.Len(d.t, accepted, roomFor, payment)
	return accepted
}

// askForRefund goes on where Uber would give up, as only an answer says what the ledger must hold.
func (d *deployment) askForRefund(body []byte) (answer simulator.RefundAnswer) {
	sender := d.providers.RefundSender(publicURL)
	sender.Transport, sender.TimeScale = d.balancer, timeScale
	d.until(func(ctx context.Context) (err error) {
		if answer, err = sender.Deliver(ctx, body); err == nil && answer.HTTPStatus >= http.StatusInternalServerError {
			err = fmt.Errorf("a refund got %d", answer.HTTPStatus)
		}
		return err
	})
	return answer
}

// insist calls the console as the partner's own system would, until it is answered.
func insist[Request consoleapi.RegisterPayment | consoleapi.SettleRefund](d *deployment, path string, request Request) {
	d.until(func(ctx context.Context) error {
		_, err := consoleapi.Post[json.RawMessage](ctx, d.console, path, request)
		return err
	})
}

func (d *deployment) until(attempt func(context.Context) error) {
	ctx, cancel := context.WithTimeout(d.t.Context(), teststack.Patience)
	defer cancel()
	err := attempt(ctx)
	for err != nil && pause.For(ctx, 250*time.Millisecond) == nil {
		err = attempt(ctx)
	}
	assert.NoError(d.t, err)
}

// awaitRefundsReported checks that Uber ends up with every result.
func (d *deployment) awaitRefundsReported(refunds map[string]acceptedRefund) {
	d.awaitDrained()
	// Uber forbids retrying a callback after any 4xx, so those that met the 429 wait for an operator.
	refused := d.rows("SELECT refund_id FROM refunds WHERE callback_state = 'dead' AND callback_problem LIKE '%answered 429%'")
	d.t.Logf("%d callbacks got 429, and are sent again by hand", len(refused))
	for _, id := range refused {
		_, err := consoleapi.Post[json.RawMessage](d.t.Context(), d.console, consoleapi.ResendRefundPath, consoleapi.ResendRefund{ID: id})
		require.NoError(d.t, err)
	}
	d.sql.Await(d.t, "SELECT refund_id, callback_state, callback_problem FROM refunds WHERE callback_state IN ('pending', 'dead')")
	for id, refund := range refunds {
		want := strings.ToUpper(string(refund.status))
		if refund.status == events.RefundPending {
			want = ""
		}
		assert.Equal(d.t, want, d.providers.RefundStatus(id), id)
	}
}
