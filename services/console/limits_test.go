package console

import (
	"bytes"
	"context"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// stalledClient takes no answer until it is let go.
type stalledClient struct {
	*httptest.ResponseRecorder
	reached, letGo chan struct{}
}

func (c stalledClient) Write(text []byte) (int, error) {
	close(c.reached)
	<-c.letGo
	return len(text), nil
}

func TestLargeRequestsWaitForEachOther(t *testing.T) {
	store, nats := teststack.Warehouse(t), teststack.Broker(t)
	now := events.At(time.Now())
	for i, event := range []struct {
		key  string
		size int
	}{{"large", 8 << 20}, {"small", 100}} {
		require.NoError(t, store.Insert(t.Context(), warehouse.OneBatch(events.Record{
			Delivery: events.Delivery{
				Source: events.SourceVoucher, EventKey: event.key, State: events.StateDead, ReceivedAt: now + events.Instant(i), UpdatedAt: now,
			},
			Payload: &events.Payload{Body: bytes.Repeat([]byte("x"), event.size)},
		})))
	}
	router, err := NewRouter(Options{Warehouse: store.Warehouse, Broker: nats, Logger: teststack.Logger(t)})
	require.NoError(t, err)

	t.Run("a large event waits for room, and a small one needs none", func(t *testing.T) {
		showing := func(ctx context.Context, id string) *http.Request {
			return httptest.NewRequestWithContext(ctx, http.MethodGet, "http://localhost"+consoleapi.Prefix+consoleapi.DeliveriesPath+"?id="+id, nil)
		}
		show := func(ctx context.Context, id string) *httptest.ResponseRecorder {
			answer := httptest.NewRecorder()
			router.ServeHTTP(answer, showing(ctx, id))
			return answer
		}
		first := stalledClient{httptest.NewRecorder(), make(chan struct{}), make(chan struct{})}
		go router.ServeHTTP(first, showing(t.Context(), "large"))
		<-first.reached

		assert.Equal(t, http.StatusOK, show(t.Context(), "small").Code)
		// On a slow machine the time can run out in the search, before the wait.
		for timeout, busy := 250*time.Millisecond, false; !busy; timeout *= 2 {
			ctx, cancel := context.WithTimeout(t.Context(), timeout)
			answer := show(ctx, "large")
			cancel()
			require.Equal(t, http.StatusServiceUnavailable, answer.Code)
			require.Less(t, timeout, teststack.Patience)
			busy = bytes.Contains(answer.Body.Bytes(), []byte(`"busy"`))
		}
		close(first.letGo)
		assert.Equal(t, http.StatusOK, show(t.Context(), "large").Code)
	})

	t.Run("a replay waits for another, and says so", func(t *testing.T) {
		console := httptest.NewServer(router)
		defer console.Close()
		client := consoleapi.Client{URL: console.URL}

		// Nothing works the inbox off, so the first replay stands still after the large event.
		ctx, stopFirst := context.WithCancel(t.Context())
		defer stopFirst()
		standing, stands := context.WithTimeout(t.Context(), teststack.Patience)
		defer stands()
		go func() {
			_, _ = client.Replay(ctx, consoleapi.ReplayRequest{All: true}, func(line consoleapi.ReplayLine) {
				if line.Waiting != "" {
					stands()
				}
			})
		}()
		<-standing.Done()

		var reasons []string
		_, err := client.Replay(t.Context(), consoleapi.ReplayRequest{Keys: []string{"none"}}, func(line consoleapi.ReplayLine) {
			reasons = append(reasons, line.Waiting)
			stopFirst()
		})
		require.NoError(t, err)
		assert.Contains(t, reasons, "another replay has its turn")
	})
}
