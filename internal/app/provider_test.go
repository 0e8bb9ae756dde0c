package app

import (
	"context"
	"net/http"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	kioskRoute                = "/webhooks/kiosk"
	kioskSource events.Source = "kiosk"
)

// kiosk is a whole provider, and its own endpoint and source. No code outside this file knows of it.
type kiosk struct {
	keys        []string
	inbox       provider.Inbox
	taskStarted chan struct{}
}

func (k *kiosk) Declare(set *config.Set, roles provider.Roles) {
	if roles.Ingest {
		config.Add(set, &k.keys, config.List, config.Spec{Name: "KIOSK_KEYS", Secret: true, Help: "`keys` that the kiosk sends"})
	}
}

func (k *kiosk) Describe() provider.Description {
	return provider.Description{Name: "Kiosk", Routes: []provider.Route{
		{Title: "Kiosk sales", Check: "kiosk_webhooks", Path: kioskRoute, Setting: "KIOSK_KEYS", Secrets: k.keys},
	}}
}

func (k *kiosk) Open(_ context.Context, host provider.Host) (parts provider.Parts, _ error) {
	if k.inbox = host.Inbox; len(k.keys) > 0 {
		parts.Endpoints = append(parts.Endpoints, k)
	}
	parts.Sources = append(parts.Sources, k)
	parts.Tasks = append(parts.Tasks, func(context.Context) error { close(k.taskStarted); return nil })
	parts.ConsoleRoutes = append(parts.ConsoleRoutes, func(api access.Routes) {
		api.GET("/kiosk", access.Viewer, func(c *gin.Context) { c.JSON(http.StatusOK, "open") })
	})
	parts.DoctorChecks = append(parts.DoctorChecks, func(context.Context) consoleapi.Check {
		return consoleapi.CheckName("kiosk_till").OK("the till is open")
	})
	parts.Masks = append(parts.Masks, func(texts []string) []string {
		for i, text := range texts {
			texts[i] = strings.ReplaceAll(text, "pin-1234", "[masked]")
		}
		return texts
	})
	return parts, nil
}

func (*kiosk) Route() string { return kioskRoute }

func (k *kiosk) CheckHeaders(request *http.Request) error {
	if request.Header.Get("X-Key") != k.keys[0] {
		return &provider.Refusal{Status: http.StatusUnauthorized, Code: "wrong_key", Message: "the key is wrong"}
	}
	return nil
}

func (k *kiosk) Accept(ctx context.Context, call provider.Call) (provider.Reply, error) {
	return provider.Reply{Status: http.StatusOK}, k.inbox.Store(ctx, call.Envelope(kioskSource))
}

func (*kiosk) Name() events.Source { return kioskSource }

func (*kiosk) Read(envelope *events.Envelope) (provider.Reading, error) {
	sale, err := payload.Parse("the body", envelope.Body)
	if err != nil {
		return provider.Reading{}, err
	}
	id := sale.Text("sale")
	return provider.Reading{Key: id, Type: "sale", SubjectID: id, Result: provider.Result{Facts: events.Facts{PaymentEvent: &events.Payment{
		TransactionID: id, Event: "payment.completed", Status: "succeeded", Amount: sale.Major("amount"), Currency: sale.Currency("currency"),
		OccurredAt: envelope.ReceivedAt, Verification: events.Unchecked,
	}}}}, nil
}

// run starts all roles in this process, on servers of the test's own.
func run(t *testing.T, providers []provider.Provider, variables map[string]string) *Process {
	clickHouse := teststack.ClickHouse(t)
	variables["NATS_URL"], variables["CLICKHOUSE_URL"], variables["CLICKHOUSE_READER_URL"] = teststack.NATS(t).URL(), clickHouse.WriterURL(), clickHouse.ReaderURL()
	variables["LISTEN"], variables["CONSOLE_LISTEN"] = "127.0.0.1:0", "127.0.0.1:0"
	settings, started := load(t, providers, variables), make(chan *Process, 1)
	teststack.Go(t, func(ctx context.Context) error {
		defer close(started)
		return Run(ctx, settings, func(p *Process) error { started <- p; return nil })
	})
	process := <-started
	require.NotNil(t, process, "start-up failed")
	return process
}

func TestAProviderNeedsOnlyItsLineInTheRegistry(t *testing.T) {
	added := &kiosk{taskStarted: make(chan struct{})}
	process := run(t, append(Providers(), added), map[string]string{"KIOSK_KEYS": "right"})
	console := consoleapi.Client{URL: process.ConsoleURL}

	for i, key := range []string{"wrong", "right", "right"} {
		body := strings.NewReader(`{"sale": "s-1", "amount": 12.50, "currency": "EUR", "card": "pin-1234"}`)
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, process.PublicURL+kioskRoute, body)
		require.NoError(t, err)
		request.Header.Set("X-Key", key)
		response, err := http.DefaultClient.Do(request)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		assert.Equal(t, []int{401, 200, 200}[i], response.StatusCode)
	}
	views := teststack.Querier(func(ctx context.Context, sql string, output warehouse.RowWriter) error {
		return console.Query(ctx, consoleapi.QueryRequest{SQL: sql}, output)
	})
	views.Await(t, "SELECT source, event_key, state FROM deliveries", "kiosk|s-1|stored")
	views.Await(t, "SELECT transaction_id, amount, currency FROM payments", "s-1|12.5|EUR")
	<-added.taskStarted

	shown, err := consoleapi.Get[consoleapi.Deliveries](t.Context(), console, consoleapi.DeliveriesPath+"?id=s-1")
	require.NoError(t, err)
	assert.Contains(t, shown.Deliveries[0].Copies[0].Body, `"card": "[masked]"`)

	answer, err := consoleapi.Get[string](t.Context(), console, "/kiosk")
	require.NoError(t, err)
	assert.Equal(t, "open", answer)

	diagnosis, err := consoleapi.Get[consoleapi.Diagnosis](t.Context(), console, consoleapi.DoctorPath)
	require.NoError(t, err)
	found := map[string]string{}
	for _, check := range diagnosis.Checks {
		found[check.Name] = check.Detail
	}
	assert.Equal(t, "the till is open", found["kiosk_till"])
	assert.Contains(t, found["kiosk_webhooks"], "2 accepted, 1 with a wrong secret")
}
