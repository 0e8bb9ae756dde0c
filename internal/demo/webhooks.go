package demo

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/tallyhook/tallyhook/internal/simulator"
)

// Simulate sends the webhooks to any Tallyhook, and prints the totals that it should then show.
func (s *Stage) Simulate(ctx context.Context, rate float64) error {
	if err := s.send(ctx, simulator.PlayOptions{Rate: rate}); err != nil {
		return err
	}
	return s.printExpected(summarize(s.played.Expected))
}

func (s *Stage) playWebhooks(ctx context.Context) error {
	if err := s.send(ctx, simulator.PlayOptions{AwaitFetches: 10 * time.Second, LoseOrders: lostOrders}); err != nil {
		return err
	}
	return s.compare(ctx, "Webhooks", summarize(s.played.Expected), s.findTotals)
}

func (s *Stage) send(ctx context.Context, options simulator.PlayOptions) (err error) {
	sender := s.Providers.Sender(s.PublicURL)
	defer sender.Close()
	ctx, cancel := stopOnRefusal(ctx, sender)
	defer cancel(nil)
	days := int(s.Scenario.End.Sub(s.Scenario.Start).Hours() / 24)
	fmt.Fprintf(s.Progress, "Sending %d days of simulated webhooks to %s\n", days, s.PublicURL)
	options.Concurrency = 64
	if s.played, err = s.Providers.Play(ctx, s.Scenario, sender, options); err != nil {
		return fmt.Errorf("send webhooks: %w", cmp.Or(context.Cause(ctx), err))
	}
	for _, delivery := range s.played.Deliveries {
		if s.played.Unacknowledged > 0 && !delivery.Acknowledged {
			return fmt.Errorf("%d events were never acknowledged, one of them with status %d; does the target run with the simulator's settings?",
				s.played.Unacknowledged, delivery.Status)
		}
	}
	fmt.Fprintf(s.Progress, "%d webhooks were acknowledged, %d of them duplicates\n", s.played.Acknowledged, s.played.Duplicates)
	return nil
}

func (s *Stage) findTotals(ctx context.Context) (map[string]string, error) {
	totals, err := FindTotals(ctx, s.Console)
	return summarize(totals), err
}
