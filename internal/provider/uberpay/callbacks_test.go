package uberpay

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay/ledger"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// callbackBench is two enrichers, a real ledger and a simulated Uber.
type callbackBench struct {
	*simulator.Simulator
	enrichers [2]Callbacks
	config    uber.Config
	tokens    jetstream.KeyValue
}

func newCallbackBench(t *testing.T) *callbackBench {
	providers, err := simulator.Start(simulator.Options{})
	require.NoError(t, err)
	t.Cleanup(providers.Close)
	nats, settings := teststack.Broker(t), providers.Settings()
	tokens, err := nats.Bucket(t.Context(), uber.TokenBucket)
	require.NoError(t, err)
	bench := &callbackBench{Simulator: providers, tokens: tokens, config: uber.Config{
		ClientID: settings["TALLYHOOK_UBER_CLIENT_ID"], ClientSecret: settings["TALLYHOOK_UBER_CLIENT_SECRET"],
		APIURL: settings["TALLYHOOK_UBER_API_URL"], TokenURL: settings["TALLYHOOK_UBER_TOKEN_URL"],
		SandboxAPIURL: settings["TALLYHOOK_UBER_SANDBOX_API_URL"], SandboxTokenURL: settings["TALLYHOOK_UBER_SANDBOX_TOKEN_URL"],
	}}
	for i := range bench.enrichers {
		bench.enrichers[i].Ledger, err = ledger.Open(t.Context(), nats)
		require.NoError(t, err)
		bench.enrichers[i].Client, err = uber.NewClient(bench.config, tokens)
		require.NoError(t, err)
	}
	return bench
}

type lastEnvelope struct{ events.Envelope }

func (l *lastEnvelope) Store(_ context.Context, envelope *events.Envelope) error {
	l.Envelope = *envelope
	return nil
}

// settle accepts the refund if it is new, and returns the callback's event.
func (b *callbackBench) settle(t *testing.T, id string, status events.RefundStatus) events.Envelope {
	_, err := b.RefundSender("http://127.0.0.1").Request(t.Context(), simulator.Refund{ID: id}.Body())
	require.NoError(t, err)
	_, err = b.enrichers[0].Ledger.Accept(t.Context(), ledger.Claim{Request: ledger.Request{ID: id}}, false)
	require.NoError(t, err)
	refund, err := b.enrichers[0].Ledger.Settle(t.Context(), id, status, "")
	require.NoError(t, err)
	var inbox lastEnvelope
	require.NoError(t, Publisher(&inbox)(t.Context(), refund))
	return inbox.Envelope
}

func (b *callbackBench) attempt(t *testing.T, enricher int, envelope events.Envelope) error {
	reading, err := b.enrichers[enricher].Read(&envelope)
	if err == nil {
		_, err = reading.Action(t.Context())
	}
	return err
}

func (b *callbackBench) told(id string) (statuses []string) {
	for _, callback := range b.RefundCallbacks(id) {
		statuses = append(statuses, callback.Status)
	}
	return statuses
}

func replayed(envelope events.Envelope) events.Envelope {
	envelope.ReplayedAt = events.At(time.Now())
	return envelope
}

func isFinal(err error) bool {
	judged, ok := errors.AsType[*provider.JudgedError](err)
	return ok && judged.Verdict == provider.Permanent
}

func TestCallbacks(t *testing.T) {
	b := newCallbackBench(t)

	t.Run("copies and replays tell Uber once", func(t *testing.T) {
		event := b.settle(t, "a/b+c=?", events.RefundSucceeded)
		var copies sync.WaitGroup
		for i := range 6 {
			copies.Go(func() { _ = b.attempt(t, i%2, event) }) // A copy may be told to wait.
		}
		copies.Wait()
		require.NoError(t, b.attempt(t, 0, replayed(event)))
		assert.Equal(t, []string{"SUCCEEDED"}, b.told("a/b+c=?"))
	})
	t.Run("a success that was overtaken is never told", func(t *testing.T) {
		success, failure := b.settle(t, "overtaken", events.RefundSucceeded), b.settle(t, "overtaken", events.RefundFailed)
		for _, event := range []events.Envelope{success, failure, replayed(success), replayed(failure)} {
			require.NoError(t, b.attempt(t, 0, event))
		}
		assert.Equal(t, []string{"FAILED"}, b.told("overtaken"))
	})
	t.Run("a 4xx is final until it is replayed", func(t *testing.T) {
		for _, status := range []int{400, 403, 404, 409, 429} {
			id := http.StatusText(status)
			event := b.settle(t, id, events.RefundFailed)
			b.RefuseRefundCallbacks(id, status)
			assert.True(t, isFinal(b.attempt(t, 0, event)), id)
			b.RefuseRefundCallbacks(id, 0)
			assert.True(t, isFinal(b.attempt(t, 1, event)), id)
			assert.Len(t, b.told(id), 1, id)
			require.NoError(t, b.attempt(t, 1, replayed(event)))
			assert.Equal(t, "FAILED", b.RefundStatus(id))
		}
	})
	t.Run("an outage and our own token are no refusal", func(t *testing.T) {
		for _, status := range []int{401, 500, 503, 504} {
			id := http.StatusText(status)
			event := b.settle(t, id, events.RefundSucceeded)
			b.RefuseRefundCallbacks(id, status)
			err := b.attempt(t, 0, event)
			assert.True(t, err != nil && !isFinal(err), err)
			b.RefuseRefundCallbacks(id, 0)
			require.NoError(t, b.attempt(t, 1, event))
			assert.Equal(t, "SUCCEEDED", b.RefundStatus(id))
		}
	})
	t.Run("a 409 is taken as delivered only after an answer was lost", func(t *testing.T) {
		for before, wantFinal := range map[int]bool{http.StatusGatewayTimeout: false, http.StatusInternalServerError: true} {
			id := "after " + http.StatusText(before)
			event := b.settle(t, id, events.RefundFailed)
			b.RefuseRefundCallbacks(id, before)
			require.Error(t, b.attempt(t, 0, event))
			b.RefuseRefundCallbacks(id, http.StatusConflict)
			require.Equal(t, wantFinal, isFinal(b.attempt(t, 1, event)))
			if !wantFinal {
				reading, err := b.enrichers[0].Read(&event)
				require.NoError(t, err)
				note, err := reading.Action(t.Context())
				require.NoError(t, err)
				assert.Contains(t, note, "taken as delivered")
			}
			assert.Len(t, b.told(id), 2)
		}
	})
	t.Run("a lost answer is remembered through a refusal and a resend", func(t *testing.T) {
		for _, between := range []int{http.StatusServiceUnavailable, http.StatusTooManyRequests} {
			id := "lost, then " + http.StatusText(between)
			event := b.settle(t, id, events.RefundFailed)
			for _, status := range []int{http.StatusGatewayTimeout, between} {
				b.RefuseRefundCallbacks(id, status)
				require.Error(t, b.attempt(t, 0, event))
			}
			_, err := b.enrichers[0].Ledger.Resend(t.Context(), id)
			require.NoError(t, err)
			b.RefuseRefundCallbacks(id, http.StatusConflict)
			assert.NoError(t, b.attempt(t, 1, event), id)
		}
	})
	t.Run("a failure waits for a success that got no answer", func(t *testing.T) {
		b.SetUberFault(simulator.Fault{Drop: true})
		require.Error(t, b.attempt(t, 1, b.settle(t, "lost", events.RefundSucceeded)))
		b.SetUberFault(simulator.Fault{})
		require.ErrorIs(t, b.attempt(t, 0, b.settle(t, "lost", events.RefundFailed)), ledger.ErrCallUnderWay)
		assert.Empty(t, b.told("lost"))
	})
	t.Run("an id cannot lead the token to another path", func(t *testing.T) {
		require.ErrorContains(t, b.attempt(t, 0, b.settle(t, "../deposits/1", events.RefundFailed)), "cannot be part of a URL")
	})
}

func TestARefusedTokenRequestIsNoRefusalOfTheResult(t *testing.T) {
	b := newCallbackBench(t)
	b.SetUberFault(simulator.Fault{Status: http.StatusTooManyRequests})
	err := b.attempt(t, 0, b.settle(t, "a", events.RefundSucceeded))
	require.ErrorContains(t, err, "token endpoint answered 429")
	assert.Equal(t, ledger.Outcome{}, Callbacks{}.outcomeOf(err, false))
}

func TestA409AfterACallThatNeverLeftIsARefusal(t *testing.T) {
	b := newCallbackBench(t)
	untrusted := httptest.NewTLSServer(http.NotFoundHandler())
	defer untrusted.Close()
	for cause, change := range map[string]func(*uber.Config){
		"certificate":             func(config *uber.Config) { config.APIURL = untrusted.URL },
		"wait for the rate limit": func(config *uber.Config) { config.RateLimit = 0.001 },
		"no Uber API credentials": func(config *uber.Config) { config.ClientID = "" },
	} {
		config := b.config
		change(&config)
		var err error
		b.enrichers[0].Client, err = uber.NewClient(config, b.tokens)
		require.NoError(t, err)
		_ = b.attempt(t, 0, b.settle(t, "before "+cause, events.RefundFailed)) // This one uses up the rate limit.

		event := b.settle(t, cause, events.RefundFailed)
		require.ErrorContains(t, b.attempt(t, 0, event), cause)
		b.RefuseRefundCallbacks(cause, http.StatusConflict)
		assert.True(t, isFinal(b.attempt(t, 1, event)), cause)
		b.RefuseRefundCallbacks(cause, 0)
		require.NoError(t, b.attempt(t, 1, replayed(event)))
		assert.Equal(t, "FAILED", b.RefundStatus(cause))
	}
}
