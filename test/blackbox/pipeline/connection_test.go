package pipeline_test

import (
	"compress/gzip"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

// Each order's id names what the API does with its receipt. That receipt and the next must both be stored.
func TestAnAPIThatMisusesItsConnectionCostsNoReceipt(t *testing.T) {
	t.Parallel()
	afterAnswer := map[string]func(conn net.Conn, answer *httptest.ResponseRecorder){
		"repeated-late": func(conn net.Conn, answer *httptest.ResponseRecorder) { writeAnswer(conn, answer) },
		"400-when-idle": func(conn net.Conn, _ *httptest.ResponseRecorder) {
			_, _ = io.WriteString(conn, "HTTP/1.1 400 Bad Request\r\nConnection: close\r\nContent-Length: 0\r\n\r\n")
			_ = conn.Close()
		},
	}
	server := httptest.NewUnstartedServer(nil)
	providers := simulator.New(simulator.Options{URLs: simulator.Hosts{
		Uber: "http://" + server.Listener.Addr().String(), UberSandbox: "http://127.0.0.1:1", UltraPay: "http://127.0.0.1:1",
	}})
	misused := make(chan struct{}, 1)
	server.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		uber, answer := providers.UberHandler(simulator.Production), httptest.NewRecorder()
		switch id := strings.TrimSuffix(strings.TrimPrefix(r.URL.Path, "/v1/business/orders/"), "/receipt"); {
		case id == "compressed":
			uber.ServeHTTP(answer, r)
			w.Header().Set("Content-Encoding", "gzip")
			packer := gzip.NewWriter(w)
			_, _ = answer.Body.WriteTo(packer)
			_ = packer.Close()
			misused <- struct{}{}
		case afterAnswer[id] != nil:
			uber.ServeHTTP(answer, r)
			conn, _, err := http.NewResponseController(w).Hijack()
			if assert.NoError(t, err) {
				t.Cleanup(func() { _ = conn.Close() })
				writeAnswer(conn, answer)
				time.Sleep(200 * time.Millisecond)
				afterAnswer[id](conn, answer)
				misused <- struct{}{}
			}
		default:
			uber.ServeHTTP(w, r)
		}
	})
	server.Start()
	t.Cleanup(server.Close)
	instance := harness.StartInstanceWith(t, providers, nil)

	store := func(id, amount string) {
		order := simulator.SampleOrder(id, amount, "EUR")
		providers.PutOrder(order)
		instance.Send(t, providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order, Time: order.RequestedAt}))
		instance.Await(t, "SELECT amount FROM receipts WHERE order_id = '"+id+"'", amount)
	}
	for _, id := range []string{"repeated-late", "400-when-idle", "compressed"} {
		store(id, "10")
		<-misused
		instance.AwaitDrained(t)
		store("after-"+id, "20")
	}
	instance.Await(t, "SELECT state, count() FROM deliveries GROUP BY state", "stored|6")
	assert.NotContains(t, instance.Output(), "@example.com", "the repeated receipt must not reach the log")
}

func writeAnswer(conn net.Conn, answer *httptest.ResponseRecorder) {
	fmt.Fprintf(conn, "HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%s", answer.Body.Len(), answer.Body)
}
