package simulator_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/assert"

	"github.com/tallyhook/tallyhook/internal/simulator"
)

// document has the fields that a recount needs, of any webhook or resource.
type document struct {
	EventID   string `json:"event_id"`
	EventType string `json:"event_type"`
	Href      string `json:"resource_href"`
	Meta      struct {
		OrganizationID string `json:"organization_id"`
		Status         string
	}
	WebhookMeta struct {
		UUID string `json:"webhook_msg_uuid"`
	} `json:"webhook_meta"`
	Results       []struct{ Success string } `json:"code_distribution_results"`
	Usage         decimal.Decimal            `json:"usage_amount"`
	UsageCurrency string                     `json:"usage_amount_currency"`
	PaymentDetail struct {
		OrderAmount struct {
			Value    int64
			Currency string `json:"currency_code"`
		} `json:"order_amount"`
	} `json:"payment_detail"`
	Event, TransactionID, Status, Currency string
	Amount                                 int64
	Data                                   *document
}

// receiver is a small stand-in for Tallyhook that knows only what comes over HTTP.
type receiver struct {
	t      *testing.T
	sim    *simulator.Simulator
	tokens map[string]string // by environment

	mu         sync.Mutex
	events     map[simulator.Kind]map[string]document
	fetched    map[string][]document // by URL, oldest first
	types      map[string]bool
	duplicates int
	overtaken  int // CREATED webhooks that came after an UPDATED
}

func newReceiver(t *testing.T, sim *simulator.Simulator) *receiver {
	return &receiver{
		t: t, sim: sim,
		tokens: map[string]string{
			"production": token(t, sim, sim.URLs().Uber, receiptScope+" "+voucherScope),
			"sandbox":    token(t, sim, sim.URLs().UberSandbox, receiptScope),
		},
		events:  map[simulator.Kind]map[string]document{"receipt": {}, "voucher": {}, "payment": {}},
		fetched: map[string][]document{},
		types:   map[string]bool{},
	}
}

func (r *receiver) ServeHTTP(_ http.ResponseWriter, request *http.Request) {
	body, _ := io.ReadAll(request.Body)
	var event document
	assert.NoError(r.t, json.Unmarshal(body, &event))
	kind, key := simulator.KindReceipt, event.EventID
	switch {
	case event.Event != "":
		kind, key = simulator.KindPayment, fmt.Sprint(event.TransactionID, event.Event, event.Status, event.Amount)
	case event.EventID == "":
		kind, key = simulator.KindVoucher, event.WebhookMeta.UUID
	}

	r.mu.Lock()
	defer r.mu.Unlock()
	if _, seen := r.events[kind][key]; seen {
		r.duplicates++
		return
	}
	r.events[kind][key], r.types[event.EventType+event.Event] = event, true
	if event.Meta.Status == "CREATED" && len(r.fetched[event.Href]) > 0 {
		r.overtaken++
	}
	if kind == simulator.KindPayment {
		return
	}
	state := r.fetch(event.Href, uberHeaders(r.tokens[request.Header.Get("X-Environment")], event.Meta.OrganizationID))
	if earlier := r.fetched[event.Href]; len(earlier) > 0 {
		assert.True(r.t, state.Usage.GreaterThanOrEqual(earlier[len(earlier)-1].Usage), "usage went backwards")
	}
	assert.True(r.t, state.Usage.GreaterThanOrEqual(event.Usage), "the webhook is ahead of the API")
	r.fetched[event.Href] = append(r.fetched[event.Href], state)
}

func (r *receiver) fetch(address string, headers map[string]string) (state document) {
	got, err := try(http.MethodGet, address, "", headers)
	assert.NoError(r.t, err)
	assert.Equal(r.t, http.StatusOK, got.status, got.body)
	assert.NoError(r.t, json.Unmarshal([]byte(got.body), &state))
	return state
}

// recount sums the last fetch of each order and program, and polls payments.
func (r *receiver) recount() simulator.Totals {
	r.mu.Lock()
	defer r.mu.Unlock()
	totals := simulator.NewTotals()
	for kind, events := range r.events {
		totals.Events[kind] = len(events)
	}
	for _, event := range r.events[simulator.KindVoucher] {
		for _, result := range event.Results {
			totals.Recipients++
			if result.Success == "false" {
				totals.FailedRecipients++
			}
		}
	}
	for address, states := range r.fetched {
		last := states[len(states)-1]
		if last.UsageCurrency != "" {
			add(totals.Programs, last.UsageCurrency, last.Usage)
			continue
		}
		amount := last.PaymentDetail.OrderAmount
		group := simulator.ReceiptGroup{Environment: "production", Currency: amount.Currency}
		if strings.HasPrefix(address, r.sim.URLs().UberSandbox+"/") {
			group.Environment = "sandbox"
		}
		add(totals.Receipts, group, decimal.New(amount.Value, -5))
	}
	polled := map[string]bool{}
	for _, event := range r.events[simulator.KindPayment] {
		if polled[event.TransactionID] {
			continue
		}
		polled[event.TransactionID] = true
		payment := r.fetch(r.sim.URLs().UltraPay+"/api/v1/payments/"+event.TransactionID, ultraPayHeaders(r.sim)).Data
		exponent := map[string]int32{"jpy": 0, "usd": -2, "eur": -2, "gbp": -2, "brl": -2, "kwd": -3}[payment.Currency]
		group := simulator.PaymentGroup{Currency: strings.ToUpper(payment.Currency), Status: simulator.PaymentStatus(payment.Status)}
		add(totals.Payments, group, decimal.New(payment.Amount, exponent))
	}
	return totals
}

func add[K comparable](sums map[K]simulator.Sum, key K, amount decimal.Decimal) {
	sums[key] = simulator.Sum{Count: sums[key].Count + 1, Amount: sums[key].Amount.Add(amount)}
}

// corrections counts the orders that were fetched with more than one amount.
func (r *receiver) corrections() (count int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, states := range r.fetched {
		if states[0].PaymentDetail != states[len(states)-1].PaymentDetail {
			count++
		}
	}
	return count
}
