package demo

import (
	"context"
	"fmt"
	"net/http"

	"github.com/tallyhook/tallyhook/internal/simulator"
)

// stopOnRefusal returns a context that ends, with the reason as its cause, once the target
// refuses the simulator's secrets. Like Uber, the sender would otherwise retry each receipt for an hour.
func stopOnRefusal(ctx context.Context, sender *simulator.Sender) (context.Context, context.CancelCauseFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	sender.Transport = refusalWatch{sender.Transport, cancel}
	return ctx, cancel
}

type refusalWatch struct {
	http.RoundTripper
	cancel context.CancelCauseFunc
}

func (w refusalWatch) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := w.RoundTripper.RoundTrip(request)
	if err == nil && (response.StatusCode == http.StatusUnauthorized || response.StatusCode == http.StatusNotFound) {
		w.cancel(fmt.Errorf("the target answered %s; it must run with the simulator's settings", response.Status))
	}
	return response, err
}

// CloseIdleConnections is what Sender.Close looks for.
func (w refusalWatch) CloseIdleConnections() {
	(&http.Client{Transport: w.RoundTripper}).CloseIdleConnections()
}
