package simulator_test

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
)

func TestReceiptRules(t *testing.T) {
	sim := start(t, simulator.Options{})
	production, sandbox := sim.URLs().Uber, sim.URLs().UberSandbox
	order := simulator.SampleOrder("o1", "10", "EUR").AdjustedTo("12.99")
	sim.PutOrder(order)
	good, ofSandbox := token(t, sim, production, receiptScope), token(t, sim, sandbox, receiptScope)

	requireAnswer(t, getReceipt(t, production, good, order), 200, `"order_amount":{"value":1299000,"currency_code":"EUR"}`)
	requireAnswer(t, getReceipt(t, production, "", order), 401, "not_authenticated")
	requireAnswer(t, getReceipt(t, production, ofSandbox, order), 401, "not_authenticated")
	requireAnswer(t, getReceipt(t, production, token(t, sim, production, voucherScope), order), 403, "not_authorized")
	requireAnswer(t, getReceipt(t, sandbox, ofSandbox, order), 404, "not_found")
	order.Organization.ID = "another"
	requireAnswer(t, getReceipt(t, production, good, order), 403, "not_authorized")
	order.Organization.ID = ""
	requireAnswer(t, getReceipt(t, production, good, order), 400, "bad_request")

	assert.Equal(t, 7, sim.Fetches())
	assert.Equal(t, 7, sim.FetchesOf(simulator.KindReceipt, "o1"))
	assert.Equal(t, 7, sim.FetchesOfKind(simulator.KindReceipt))
	assert.Zero(t, sim.FetchesOfKind(simulator.KindVoucher))
}

func TestReceiptVariants(t *testing.T) {
	order := simulator.SampleOrder("o1", "1.999", "KWD")
	assert.Contains(t, string(order.Receipt()), `"roles":["CONSUMER"]`)
	assert.Contains(t, string(order.Receipt()), `"value":199900,`)
	assert.NotContains(t, string(order.Receipt()), "eats_detail")

	order.EntityRoles, order.Type, order.Store, order.Transactions = true, simulator.Eats, "Example Diner", nil
	receipt := string(order.Receipt())
	assert.Contains(t, receipt, `"entity_roles":["CONSUMER"]`)
	assert.Contains(t, receipt, `"stores":[{"name":"Example Diner"}]`)
	for _, absent := range []string{`"roles"`, "transport_detail", "payment_detail"} {
		assert.NotContains(t, receipt, absent)
	}
}

func TestFallbackAnswersOrdersThatWereNeverPut(t *testing.T) {
	sim := start(t, simulator.Options{})
	base := sim.URLs().Uber
	bearer := token(t, sim, base, receiptScope)
	stored, unknown := simulator.SampleOrder("stored", "1", "USD"), simulator.SampleOrder("unknown", "2", "USD")
	sim.PutOrder(stored)
	sim.SetReceiptFallback(func(organizationID, orderID string) []byte {
		if organizationID != unknown.Organization.ID {
			return nil
		}
		return simulator.SampleOrder(orderID, "2", "USD").Receipt()
	})

	assert.Equal(t, string(stored.Receipt()), getReceipt(t, base, bearer, stored).body)
	assert.Equal(t, string(unknown.Receipt()), getReceipt(t, base, bearer, unknown).body)
	assert.Equal(t, 2, sim.Fetches())
	assert.Equal(t, 1, sim.FetchesOf(simulator.KindReceipt, "stored"))
	assert.Zero(t, sim.FetchesOf(simulator.KindReceipt, "unknown"))

	foreign := unknown
	foreign.Organization.ID = "another"
	assert.Equal(t, 404, getReceipt(t, base, bearer, foreign).status)
	sim.SetReceiptFallback(nil)
	assert.Equal(t, 404, getReceipt(t, base, bearer, unknown).status)
}

func TestProgramRules(t *testing.T) {
	sim := start(t, simulator.Options{})
	base, program := sim.URLs().Uber, simulator.SampleProgram("p1", "100.5", "USD")
	program.Status = simulator.ProgramCanceled
	sim.PutProgram(program)
	get := func(scope, organization string) answer {
		address := base + "/v1/organizations/" + organization + "/voucher-programs/p1"
		return call(t, http.MethodGet, address, "", uberHeaders(token(t, sim, base, scope), ""))
	}
	requireAnswer(t, get(voucherScope, program.OrganizationID), 200, `"usage_amount":100.5,`)
	requireAnswer(t, get(voucherScope+".aggregator", program.OrganizationID), 200, `"is_disabled":true`)
	requireAnswer(t, get(receiptScope, program.OrganizationID), 403, "unauthorized")
	requireAnswer(t, get(voucherScope, "another"), 404, "resource_not_found")
}

func TestUltraPayRules(t *testing.T) {
	sim := start(t, simulator.Options{Credentials: simulator.Credentials{UltraPaySecretKey: "ups_chosen"}})
	assert.Equal(t, "ups_chosen", sim.Settings()["TALLYHOOK_ULTRAPAY_SECRET_KEY"])
	base := sim.Settings()["TALLYHOOK_ULTRAPAY_API_URL"] + "/api/v1/"
	payment := simulator.SamplePayment("t1", 1999, "JPY").WithStatus(simulator.StatusPending)
	payment.CompletedAt = time.Time{}
	sim.PutPayment(payment)

	got := call(t, http.MethodGet, base+"payments/t1", "", ultraPayHeaders(sim))
	requireAnswer(t, got, 200, `{"success":true,"data":{"id":"t1","status":"pending","amount":1999,"currency":"jpy"`)
	assert.Contains(t, got.body, `"completedAt":null`)
	requireAnswer(t, call(t, http.MethodGet, base+"payments/t2", "", ultraPayHeaders(sim)), 404, "TRANSACTION_NOT_FOUND")
	requireAnswer(t, call(t, http.MethodGet, base+"auth/test", "", ultraPayHeaders(sim)), 200, `"success":true`)
	for _, path := range []string{"payments/t1", "auth/test"} {
		for missing := range ultraPayHeaders(sim) {
			headers := ultraPayHeaders(sim)
			delete(headers, missing)
			requireAnswer(t, call(t, http.MethodGet, base+path, "", headers), 401, `{"success":false,"error":{"code":"UNAUTHORIZED"`)
		}
	}
}

func TestOverride(t *testing.T) {
	sim := start(t, simulator.Options{})
	base, order := sim.URLs().Uber, simulator.SampleOrder("o1", "10", "EUR")
	bearer := token(t, sim, base, receiptScope)

	sim.Override(simulator.KindReceipt, "o1", simulator.Reply{Body: []byte("{broken")})
	requireAnswer(t, getReceipt(t, base, bearer, order), 200, "{broken")
	assert.Equal(t, 401, getReceipt(t, base, "", order).status)

	sim.Override(simulator.KindReceipt, "o1", simulator.Reply{RedirectTo: base + "/elsewhere"})
	got := getReceipt(t, base, bearer, order)
	assert.Equal(t, 302, got.status)
	assert.Equal(t, base+"/elsewhere", got.header.Get("Location"))

	sim.ClearOverride(simulator.KindReceipt, "o1")
	assert.Equal(t, 404, getReceipt(t, base, bearer, order).status)

	sim.Override(simulator.KindPayment, "t1", simulator.Reply{Status: 404, Body: []byte("GROUP_NOT_FOUND")})
	requireAnswer(t, call(t, http.MethodGet, sim.URLs().UltraPay+"/api/v1/payments/t1", "", ultraPayHeaders(sim)), 404, "GROUP_NOT_FOUND")
}

func TestFaultsStayWithTheirProvider(t *testing.T) {
	sim := start(t, simulator.Options{})
	base, order := sim.URLs().Uber, simulator.SampleOrder("o1", "10", "EUR")
	sim.PutOrder(order)
	bearer := token(t, sim, base, receiptScope)
	ping := func() (answer, error) {
		return try(http.MethodGet, sim.URLs().UltraPay+"/api/v1/auth/test", "", ultraPayHeaders(sim))
	}

	for status, code := range map[int]string{429: "rate_limited", 500: "server_error", 503: "server_error"} {
		sim.SetUberFault(simulator.Fault{Status: status})
		requireAnswer(t, getReceipt(t, base, bearer, order), status, code)
		assert.Equal(t, status, askToken(t, sim.URLs().UberSandbox, tokenForm(sim, receiptScope)).status)
	}
	got, err := ping()
	require.NoError(t, err)
	assert.Equal(t, 200, got.status)

	sim.SetUltraPayFault(simulator.Fault{Drop: true})
	_, err = ping()
	require.Error(t, err)

	sim.SetUberFault(simulator.Fault{Latency: 30 * time.Millisecond})
	began := time.Now()
	assert.Equal(t, 200, getReceipt(t, base, bearer, order).status)
	assert.GreaterOrEqual(t, time.Since(began), 30*time.Millisecond)
}

func TestStartNamesTheHostThatCannotListen(t *testing.T) {
	taken := httptest.NewServer(http.NotFoundHandler())
	defer taken.Close()
	_, err := simulator.Start(simulator.Options{Listen: simulator.Hosts{UltraPay: taken.Listener.Addr().String()}})
	require.ErrorContains(t, err, "listen as simulated UltraPay")
}
