package ultrapay_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/apiclient"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/ultrapay"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// lifeCycle is the order of the statuses that the stories use.
var lifeCycle = []string{"expired", "failed", "succeeded", "partially_refunded", "refunded", "disputed", "dispute_won", "dispute_lost"}

// announcements are the events, with their statuses and how far their amounts are trusted.
var announcements = []struct {
	event, status string
	trust         int
}{
	{"expired", "expired", 2}, {"failed", "failed", 2}, {"completed", "succeeded", 3},
	{"refunded", "partially_refunded", 1}, {"refunded", "refunded", 1}, {"disputed", "disputed", 1},
}

// word is what a webhook or an answer says of a payment. Without an amount, dollars is 0.
type word struct {
	status, currency string
	dollars, trust   int
	minute           int
}

func (w word) fields() string {
	fields := fmt.Sprintf(`"status":%q,"currency":%q`, w.status, w.currency)
	if w.dollars > 0 {
		fields += fmt.Sprintf(`,"amount":%d`, w.dollars*100)
	}
	return fields
}

func (w word) time() time.Time { return time.Date(2026, 10, 1, 0, w.minute, 0, 0, time.UTC) }

// story is all that was heard of one payment. No webhook of it has been checked.
type story struct {
	id                string
	webhooks, answers []word
	notFound          bool
	records           []events.Record
}

// present is the model: the status, amount, currency and verification that the manual promises.
func (s story) present() string {
	place := func(w word) int { return slices.Index(lifeCycle, w.status) }
	furthest := slices.MaxFunc(s.webhooks, func(a, b word) int { return place(a) - place(b) })
	status, verification := furthest.status, "unchecked"
	money := slices.MaxFunc(s.webhooks, func(a, b word) int {
		return cmp.Or(min(a.dollars, 1)-min(b.dollars, 1), a.trust-b.trust, a.dollars-b.dollars, cmp.Compare(a.currency, b.currency))
	})
	moneyIsAnswered := false
	for _, answer := range s.answers {
		if answer.dollars > 0 || money.dollars == 0 {
			money, moneyIsAnswered = answer, true
		}
	}
	if len(s.answers) > 0 {
		if latest := s.answers[len(s.answers)-1]; furthest.minute < latest.minute || place(furthest) <= place(latest) {
			if status = latest.status; moneyIsAnswered && money.dollars > 0 {
				verification = "confirmed"
			}
		}
	} else if s.notFound {
		verification = "not_found"
	}
	return fmt.Sprintf("%s|%s|%d|%d|%s|%s", s.id, status, money.dollars, money.dollars*100, money.currency, verification)
}

func (s *story) hear(key string, facts events.Facts) {
	s.records = append(s.records, events.Record{Delivery: events.Delivery{Source: events.SourceUltraPay, EventKey: key, State: events.StateStored}, Facts: facts})
}

func randomStory(t *testing.T, id string, random *rand.Rand) story {
	s := story{id: id}
	unsent := random.Perm(len(announcements))
	for minute := range 1 + random.IntN(len(announcements)) {
		heard := word{minute: minute, dollars: random.IntN(4), currency: []string{"USD", "EUR"}[random.IntN(2)]}
		if minute > 0 && random.IntN(2) == 0 {
			heard.status = lifeCycle[random.IntN(len(lifeCycle))]
			reading, err := ultrapay.Polls{}.Read(provider.OwnEvent(ultrapay.SourcePoll, 1, map[string]string{"transactionId": id}))
			require.NoError(t, err)
			result, err := reading.Lookup.Complete(events.Resource{Body: []byte(`{"data":{` + heard.fields() + `}}`), FetchedAt: events.At(heard.time())})
			require.NoError(t, err)
			s.answers = append(s.answers, heard)
			s.hear(reading.Key, result.Facts)
			continue
		}
		announced := announcements[unsent[minute]]
		heard.status, heard.trust = announced.status, announced.trust
		body := fmt.Appendf(nil, `{"event":"payment.%s","transactionId":%q,"timestamp":%q,%s}`, announced.event, id, heard.time().Format(time.RFC3339), heard.fields())
		reading, err := confirming.Read(&events.Envelope{Body: body})
		require.NoError(t, err)
		code := []string{"TRANSACTION_NOT_FOUND", "GROUP_NOT_FOUND", "", ""}[random.IntN(4)]
		s.notFound = s.notFound || code == "TRANSACTION_NOT_FOUND"
		s.webhooks = append(s.webhooks, heard)
		s.hear(reading.Key, reading.Lookup.Failed(&apiclient.StatusError{Status: 404, Code: code}))
	}
	return s
}

func TestThePresentStateFollowsTheModelInAnyOrder(t *testing.T) {
	store := teststack.Warehouse(t)
	random := rand.New(rand.NewPCG(15, 1))
	// Many stories share each insert, as an insert is slow and a row is not.
	inserts := make([][]events.Record, 6)
	var want []string
	for i := range 3000 {
		s := randomStory(t, fmt.Sprintf("p%04d", i), random)
		want = append(want, s.present())
		for _, record := range s.records {
			for range 1 + random.IntN(2) {
				insert := &inserts[random.IntN(len(inserts))]
				*insert = append(*insert, record)
			}
		}
	}
	for _, records := range inserts {
		require.NoError(t, store.Insert(t.Context(), warehouse.OneBatch(records...)))
	}

	got := store.SQL().Rows(t, "SELECT transaction_id, status, ifNull(amount, 0), ifNull(amount_minor, 0), currency, verification FROM payments ORDER BY 1")
	require.Len(t, got, len(want))
	for i := range want {
		require.Equal(t, want[i], got[i])
	}
	for _, verification := range []string{"confirmed", "unchecked", "not_found"} {
		assert.Greater(t, strings.Count(strings.Join(want, " "), verification), 100, verification)
	}
	assert.Equal(t, []string{"0|0"}, store.SQL().Rows(t, `SELECT countIf(verified != (verification = 'confirmed')),
		countIf((verification = 'not_found') != (problem LIKE '%does not know%')) FROM payments`))
}
