package enricher

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/provider/ultrapay"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

func TestWhatIsDue(t *testing.T) {
	const day = 24 * time.Hour
	store := teststack.Warehouse(t)
	loop := pollLoop{views: store.Reader}
	ago := func(span time.Duration) events.Instant { return events.At(time.Now().Add(-span)) }
	insert := func(t *testing.T, facts ...events.Facts) {
		records := make([]events.Record, len(facts))
		for i := range facts {
			records[i] = events.Record{Facts: facts[i], Delivery: events.Delivery{
				Source: "test", EventKey: fmt.Sprint(i), EventType: "voucher_program_completed", Environment: "production",
				ReceivedAt: ago(0), UpdatedAt: ago(0), State: events.StateStored,
			}}
		}
		require.NoError(t, store.Insert(t.Context(), warehouse.OneBatch(records...)))
	}
	// timesDue counts each subject's checks over a number of rounds.
	timesDue := func(t *testing.T, poller provider.Poller, rounds uint64) map[string]int {
		counts := map[string]int{}
		for number := range rounds {
			checks, err := poller.Plan(t.Context(), provider.Round{Number: 1 + number, Select: loop.selectText})
			require.NoError(t, err)
			for _, check := range checks {
				if check.Speculative {
					check.Subject += "?"
				}
				counts[check.Subject]++
			}
		}
		return counts
	}
	payment := func(id, status string, age time.Duration, verification events.Verification) events.Facts {
		return events.Facts{PaymentEvent: &events.Payment{TransactionID: id, Event: "payment.any", Status: status, OccurredAt: ago(age), Verification: verification}}
	}

	t.Run("programs", func(t *testing.T) {
		program := func(id, status string, endedAgo, fetchedAgo time.Duration) events.Facts {
			return events.Facts{VoucherProgram: &events.VoucherProgram{
				ProgramID: id, OrganizationID: "managed", Status: status, IsDisabled: status == "canceled", EndsAt: ago(endedAgo), FetchedAt: ago(fetchedAgo),
			}}
		}
		completion := func(id string, age time.Duration) events.Facts {
			return events.Facts{VoucherEvent: &events.VoucherEvent{ProgramID: id, OrganizationID: "heard", OccurredAt: ago(age)}}
		}
		insert(t,
			program("upcoming", "upcoming", -9*day, 0), program("overdue", "active", 9*day, 0),
			program("just ended", "complete", day, 0), program("not seen since its end", "complete", 90*day, 89*day),
			program("settled", "complete", 4*day, 0),
			program("just canceled", "canceled", -99*day, 0), completion("just canceled", day),
			program("long canceled", "canceled", -99*day, 0), completion("long canceled", 4*day),
			program("silently canceled", "canceled", -99*day, 0),
			events.Facts{Receipt: &events.Receipt{OrderID: "o", OrganizationID: "riding", FetchedAt: ago(0)}},
		)
		client, err := uber.NewClient(uber.Config{}, nil)
		require.NoError(t, err)
		poller := uber.ProgramPoller{ProgramPolls: uber.ProgramPolls{Client: client}, Organizations: []uber.Organization{{ID: "named"}, {ID: "managed"}}}
		assert.Equal(t, map[string]int{
			"program upcoming": 8, "program overdue": 8, "program just ended": 8, "program not seen since its end": 8,
			"program just canceled": 8, "program silently canceled": 1,
			"organization managed": 8, "organization heard": 8, "organization named": 8, "organization riding?": 8,
		}, timesDue(t, poller, 8))
	})

	t.Run("payments", func(t *testing.T) {
		insert(t,
			payment("old dispute", "disputed", 400*day, events.Confirmed), payment("won", "dispute_won", time.Hour, events.Confirmed),
			payment("new", "succeeded", time.Hour, events.Confirmed), payment("yesterday", "partially_refunded", day, events.Confirmed),
			payment("last week", "succeeded", 7*day, events.Confirmed), payment("too old", "succeeded", 121*day, events.Confirmed),
			payment("just failed", "failed", day, events.Confirmed), payment("long failed", "failed", 4*day, events.Confirmed),
			payment("refunded", "refunded", time.Hour, events.Confirmed), payment("unverified", "expired", 7*day, events.Unchecked),
		)
		require.NoError(t, store.Insert(t.Context(), warehouse.OneBatch(events.Record{
			Delivery: events.Delivery{Source: ultrapay.SourcePoll, EventKey: "k", SubjectID: "polled dispute", ReceivedAt: ago(0), UpdatedAt: ago(0), State: events.StateStored},
			Facts:    events.Facts{PaymentCheck: payment("polled dispute", "disputed", 400*day, events.Confirmed).PaymentEvent},
		})))
		assert.Equal(t, map[string]int{
			"payment polled dispute": 64, "payment old dispute": 64, "payment new": 64, "payment won": 64, "payment yesterday": 8, "payment just failed": 8,
			"payment last week": 1, "payment unverified": 1,
		}, timesDue(t, ultrapay.Poller{Limit: 100}, 64))
	})

	t.Run("over the limit, no payment starves", func(t *testing.T) {
		var disputes []events.Facts
		for i := range 40 {
			disputes = append(disputes, payment(fmt.Sprint(i), "disputed", day, events.Confirmed))
		}
		insert(t, disputes...)
		counts, total := timesDue(t, ultrapay.Poller{Limit: 10}, 16), 0
		for i := range disputes {
			assert.Positive(t, counts[fmt.Sprint("payment ", i)], i)
		}
		for _, count := range counts {
			total += count
		}
		assert.Equal(t, 16*10, total)
	})
}
