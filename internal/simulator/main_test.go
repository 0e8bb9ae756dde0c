package simulator_test

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/tallyhook/tallyhook/internal/simulator"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	receiptScope = "business.receipts"
	voucherScope = "organizations.voucher_programs"
	formType     = "application/x-www-form-urlencoded"
)

var client = &http.Client{
	Transport:     &http.Transport{MaxIdleConnsPerHost: 32},
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

func start(t testing.TB, options simulator.Options) *simulator.Simulator {
	t.Helper()
	sim, err := simulator.Start(options)
	require.NoError(t, err)
	t.Cleanup(sim.Close)
	return sim
}

// senderTo serves handler on loopback and returns a Sender aimed at it.
func senderTo(t *testing.T, sim *simulator.Simulator, handler http.HandlerFunc) *simulator.Sender {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	sender := sim.Sender(server.URL)
	sender.TimeScale = 1e-6
	t.Cleanup(sender.Close)
	return sender
}

type answer struct {
	status int
	header http.Header
	body   string
}

func try(method, address, body string, header map[string]string) (answer, error) {
	request, err := http.NewRequestWithContext(context.Background(), method, address, strings.NewReader(body))
	if err != nil {
		return answer{}, err
	}
	for name, value := range header {
		request.Header.Set(name, value)
	}
	response, err := client.Do(request)
	if err != nil {
		return answer{}, err
	}
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	return answer{response.StatusCode, response.Header, string(text)}, err
}

func call(t testing.TB, method, address, body string, header map[string]string) answer {
	t.Helper()
	got, err := try(method, address, body, header)
	require.NoError(t, err)
	return got
}

func tokenForm(sim *simulator.Simulator, scope string) url.Values {
	return url.Values{
		"client_id":     {sim.Credentials().UberClientID},
		"client_secret": {sim.Credentials().UberClientSecret},
		"grant_type":    {"client_credentials"},
		"scope":         {scope},
	}
}

func askToken(t testing.TB, base string, form url.Values) answer {
	t.Helper()
	return call(t, http.MethodPost, base+"/oauth/v2/token", form.Encode(), map[string]string{"Content-Type": formType})
}

func token(t testing.TB, sim *simulator.Simulator, base, scope string) string {
	t.Helper()
	got := askToken(t, base, tokenForm(sim, scope))
	require.Equal(t, http.StatusOK, got.status, got.body)
	var reply struct {
		AccessToken string `json:"access_token"`
	}
	require.NoError(t, json.Unmarshal([]byte(got.body), &reply))
	return reply.AccessToken
}

func uberHeaders(token, organization string) map[string]string {
	return map[string]string{"Authorization": "Bearer " + token, "x-uber-organizationuuid": organization}
}

func ultraPayHeaders(sim *simulator.Simulator) map[string]string {
	return map[string]string{
		"X-Public-Key": sim.Credentials().UltraPayPublicKey,
		"X-Secret-Key": sim.Credentials().UltraPaySecretKey,
	}
}

func getReceipt(t testing.TB, base, token string, order simulator.Order) answer {
	t.Helper()
	return call(t, http.MethodGet, base+"/v1/business/orders/"+order.ID+"/receipt", "", uberHeaders(token, order.Organization.ID))
}

func requireAnswer(t testing.TB, got answer, status int, fragment string) {
	t.Helper()
	require.Equal(t, status, got.status, got.body)
	require.Contains(t, got.body, fragment)
}
