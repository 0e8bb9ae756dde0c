package simulator_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
)

func TestRetryPolicies(t *testing.T) {
	const dropped = 0
	sim := simulator.New(simulator.Options{})
	for kind, attemptsByStatus := range map[simulator.Kind]map[int]int{
		simulator.KindReceipt: {200: 1, 202: 7, 401: 7, 429: 7, 503: 7, dropped: 7},
		simulator.KindVoucher: {200: 1, 202: 1, 401: 1, 429: 1, 500: 3, 501: 1, 502: 3, 503: 3, 504: 3, dropped: 3},
		simulator.KindPayment: {200: 1, 202: 1, 401: 1, 429: 1, 500: 3, 501: 3, 503: 3, dropped: 3},
	} {
		for status, attempts := range attemptsByStatus {
			t.Run(fmt.Sprint(kind, status), func(t *testing.T) {
				var arrived atomic.Int64
				sender := senderTo(t, sim, func(w http.ResponseWriter, _ *http.Request) {
					arrived.Add(1)
					if status == dropped {
						panic(http.ErrAbortHandler)
					}
					w.WriteHeader(status)
				})
				outcome := sender.Deliver(t.Context(), simulator.Webhook{Kind: kind, Body: []byte("{}")})
				assert.Equal(t, attempts, outcome.Attempts)
				assert.EqualValues(t, attempts, arrived.Load())
				assert.Equal(t, status, outcome.Status)
				assert.Equal(t, status == 200 || status == 202 && kind == simulator.KindPayment, outcome.Acknowledged)
				assert.Equal(t, status == dropped, outcome.Err != nil)
			})
		}
	}
}

func TestTimeoutIsRetriedAndHidesTheToken(t *testing.T) {
	sender := senderTo(t, simulator.New(simulator.Options{}), func(_ http.ResponseWriter, r *http.Request) {
		<-r.Context().Done()
	})
	sender.Timeout = 10 * time.Millisecond
	for _, kind := range []simulator.Kind{simulator.KindVoucher, simulator.KindPayment} {
		outcome := sender.Deliver(t.Context(), simulator.Webhook{Kind: kind})
		assert.Equal(t, 3, outcome.Attempts)
		require.ErrorIs(t, outcome.Err, context.DeadlineExceeded)
		assert.NotContains(t, outcome.Err.Error(), sender.URLToken)
	}
}

func TestPaymentRetryDiffersOnlyInItsTimestamp(t *testing.T) {
	sim := simulator.New(simulator.Options{})
	bodies := make(chan string, 3)
	sender := senderTo(t, sim, func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, "/webhooks/ultrapay/"+sim.Credentials().UltraPayURLToken, r.URL.Path)
		assert.Equal(t, "payment.completed", r.Header.Get("X-UltraPay-Event"))
		assert.Equal(t, "t1", r.Header.Get("X-UltraPay-Transaction"))
		body, _ := io.ReadAll(r.Body)
		if bodies <- string(body); len(bodies) == 1 {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	})
	sender.TimeScale = 0.001
	payment := simulator.SamplePayment("t1", 1999, "EUR")
	payment.Metadata = json.RawMessage(`{"timestamp":"the merchant's"}`)
	outcome := sender.Deliver(t.Context(), sim.PaymentWebhook(simulator.PaymentCompleted, payment))
	require.Equal(t, simulator.Outcome{Acknowledged: true, Attempts: 2, Status: 200}, outcome)

	first, firstStamp, _ := strings.Cut(<-bodies, `,"timestamp":`)
	second, secondStamp, _ := strings.Cut(<-bodies, `,"timestamp":`)
	assert.Equal(t, first, second)
	assert.Contains(t, first, "the merchant's")
	assert.Less(t, firstStamp, secondStamp)
}

func TestPostSignsUnlessASignatureIsGiven(t *testing.T) {
	sender := senderTo(t, simulator.New(simulator.Options{}), func(w http.ResponseWriter, r *http.Request) {
		w.WriteHeader(http.StatusServiceUnavailable)
		_, _ = io.WriteString(w, r.URL.Path+" "+r.Header.Get("X-Uber-Signature"))
	})
	// Test case 2 of RFC 4231.
	sender.SigningKey = "Jefe"
	webhook := simulator.Webhook{Kind: simulator.KindReceipt, Body: []byte("what do ya want for nothing?")}
	response, err := sender.Post(t.Context(), webhook)
	require.NoError(t, err)
	assert.Equal(t, 503, response.Status)
	assert.Equal(t, "/webhooks/uber 5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843", string(response.Body))

	webhook.Header = http.Header{"X-Uber-Signature": {"00"}}
	response, err = sender.Post(t.Context(), webhook)
	require.NoError(t, err)
	assert.Equal(t, "/webhooks/uber 00", string(response.Body))
}
