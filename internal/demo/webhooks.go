package demo

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/tallyhook/tallyhook/internal/simulator"
)

// Simulate sends the webhooks to any Tallyhook, and prints the totals that it should then show.
func (r *Runner) Simulate(ctx context.Context, rate float64) error {
	if err := r.send(ctx, simulator.PlayOptions{Rate: rate}); err != nil {
		return err
	}
	return r.printExpected(summarize(r.played.Expected))
}

func (r *Runner) playWebhooks(ctx context.Context) error {
	if err := r.send(ctx, simulator.PlayOptions{AwaitFetches: 10 * time.Second, LoseOrders: lostOrders}); err != nil {
		return err
	}
	return r.compare(ctx, "Webhooks", summarize(r.played.Expected), r.findTotals)
}

func (r *Runner) send(ctx context.Context, options simulator.PlayOptions) (err error) {
	sender := r.Providers.Sender(r.PublicURL)
	defer sender.Close()
	ctx, cancel := stopOnRefusal(ctx, sender)
	defer cancel(nil)
	days := int(r.Scenario.End.Sub(r.Scenario.Start).Hours() / 24)
	fmt.Fprintf(r.Progress, "Sending %d days of simulated webhooks to %s\n", days, r.PublicURL)
	options.Concurrency = 64
	if r.played, err = r.Providers.Play(ctx, r.Scenario, sender, options); err != nil {
		return fmt.Errorf("send webhooks: %w", cmp.Or(context.Cause(ctx), err))
	}
	for _, delivery := range r.played.Deliveries {
		if r.played.Unacknowledged > 0 && !delivery.Acknowledged {
			return fmt.Errorf("%d events were never acknowledged, one of them with status %d; does the target run with the simulator's settings?",
				r.played.Unacknowledged, delivery.Status)
		}
	}
	fmt.Fprintf(r.Progress, "%d webhooks were acknowledged, %d of them duplicates\n", r.played.Acknowledged, r.played.Duplicates)
	return nil
}

func (r *Runner) findTotals(ctx context.Context) (map[string]string, error) {
	totals, err := FindTotals(ctx, r.Console)
	return summarize(totals), err
}

// stopOnRefusal returns a context that ends, with the reason as its cause, once the target
// refuses the simulator's secrets. Like Uber, the sender would otherwise retry each receipt for an hour.
func stopOnRefusal(ctx context.Context, sender *simulator.Sender) (context.Context, context.CancelCauseFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	sender.Transport = refusalDetector{sender.Transport, cancel}
	return ctx, cancel
}

type refusalDetector struct {
	http.RoundTripper
	cancel context.CancelCauseFunc
}

func (w refusalDetector) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := w.RoundTripper.RoundTrip(request)
	if err == nil && (response.StatusCode == http.StatusUnauthorized || response.StatusCode == http.StatusNotFound) {
		w.cancel(fmt.Errorf("the target answered %s; it must run with the simulator's settings", response.Status))
	}
	return response, err
}

// CloseIdleConnections is what Sender.Close looks for.
func (w refusalDetector) CloseIdleConnections() {
	(&http.Client{Transport: w.RoundTripper}).CloseIdleConnections()
}
