package uber

import (
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const examplePath = "/v1/business/orders/o-1/receipt"

// offlineClient has no credentials, so it cannot dial.
func offlineClient(t testing.TB) *Client {
	t.Helper()
	client, err := NewClient(Config{APIURL: "https://api.uber.test", SandboxAPIURL: "http://sandbox.uber.test:8080/prefix/"}, nil)
	require.NoError(t, err)
	return client
}

func TestTheBaseThatMatchesDecidesTheEnvironment(t *testing.T) {
	for href, want := range map[string]string{
		"https://api.uber.test" + examplePath:                "production",
		"HTTPS://API.uber.test:443" + examplePath:            "production",
		"http://sandbox.uber.test:8080/prefix" + examplePath: "sandbox",
	} {
		environment, err := offlineClient(t).environmentOf(href, examplePath)
		require.NoError(t, err, href)
		assert.Equal(t, want, environment.Name)
	}
}

func TestALookAlikeHrefIsRefused(t *testing.T) {
	for _, href := range []string{
		"", examplePath, "//api.uber.test" + examplePath, "http://api.uber.test" + examplePath,
		"https://api.uber.test:8443" + examplePath, "https://api.uber.test.example.test" + examplePath,
		"https://api.uber.test@example.test" + examplePath, "https://user@api.uber.test" + examplePath,
		"https://example.test/https://api.uber.test" + examplePath, "https://example.test#api.uber.test" + examplePath,
		"https://api.uber.test/v1/business/orders/o-2/receipt", "https://api.uber.test" + examplePath + "/../../../../me",
		"https://api.uber.test/v1/me?" + examplePath, "http://sandbox.uber.test:8080" + examplePath,
	} {
		_, err := offlineClient(t).environmentOf(href, examplePath)
		assert.ErrorContains(t, err, "resource_href", href)
	}
}

func TestAnIDCannotLeaveItsPathSegment(t *testing.T) {
	for _, order := range []orderRef{{"..", "org"}, {"a/../../me", "org"}, {`a\..\b`, "org"}, {"o-1", "org\r\nX-Other: 1"}} {
		_, err := order.request()
		assert.Error(t, err, order)
	}
	request, err := orderRef{"ZWF0/c+8=?#", "org"}.request()
	require.NoError(t, err)
	assert.Equal(t, "/v1/business/orders/ZWF0%2Fc+8=%3F%23/receipt", request.Path)
}

func FuzzHref(f *testing.F) {
	f.Add("https://api.uber.test" + examplePath)
	client := offlineClient(f)
	f.Fuzz(func(t *testing.T, href string) {
		if environment, err := client.environmentOf(href, examplePath); err == nil {
			target, err := url.Parse(href)
			require.NoError(t, err)
			assert.True(t, strings.EqualFold(target.Hostname(), environment.base.Hostname()))
			assert.True(t, strings.HasSuffix(target.Path, examplePath))
		}
	})
}

func FuzzSourcesGiveOnlyAmountsWithACurrency(f *testing.F) {
	f.Add([]byte(`{"event_type":"business_order.receipt","meta":{"order_id":"o-1","organization_id":"g"},"resource_href":"https://api.uber.test`+examplePath+`"}`),
		[]byte(`{"entities":[{"entity_type":"USER"}],"payment_detail":{"order_amount":{"value":1,"currency_code":"usd"}}}`))
	f.Add([]byte(`{"event_type":"voucher_program_code_distributed","organization_id":"g","voucher_program_id":"p","code_distribution_results":[{}],`+
		`"resource_href":"https://api.uber.test/v1/organizations/g/voucher-programs/p"}`), []byte(`{"usage_amount":1.5,"currency_code":"EUR"}`))
	client := offlineClient(f)
	f.Fuzz(func(t *testing.T, body, resource []byte) {
		for _, source := range []provider.Source{Receipts{client}, Vouchers{client}, Other{}} {
			reading, err := source.Read(&events.Envelope{Body: body})
			if err != nil {
				continue
			}
			result, _ := reading.Lookup.Complete(events.Resource{Body: resource})
			if receipt := result.Facts.Receipt; receipt != nil {
				assert.True(t, receipt.Amount == nil || receipt.Currency != "")
				assert.True(t, receipt.Amount != nil || receipt.Problem != "")
			}
			if program := result.Facts.VoucherProgram; program != nil {
				assert.True(t, program.Usage.Amount == nil || program.Usage.Currency != "")
				assert.True(t, program.Usage.Amount != nil || program.Problem != "")
			}
		}
	})
}
