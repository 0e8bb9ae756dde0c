package config

import (
	"errors"
	"fmt"
	"strings"

	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/provider/ultrapay"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Webhooks are the secrets that turn the webhook routes on.
type Webhooks struct{ UberSigningKeys, UltraPayURLTokens []string }

// Declare implements Group.
func (w *Webhooks) Declare(set *Set) {
	Add(set, &w.UberSigningKeys, List, Spec{Name: "UBER_SIGNING_KEYS", Secret: true, Help: "`keys` that Uber may sign webhooks with"})
	Add(set, &w.UltraPayURLTokens, List, Spec{Name: "ULTRAPAY_URL_TOKENS", Secret: true, Help: "`tokens` that may end UltraPay's webhook URL"})
}

// UberAPI says how to call Uber.
type UberAPI struct{ uber.Config }

// Declare implements Group.
func (u *UberAPI) Declare(set *Set) {
	Add(set, &u.ClientID, Text, Spec{Name: "UBER_CLIENT_ID", Secret: true, Help: "client `id` of your Uber app"})
	Add(set, &u.ClientSecret, Text, Spec{Name: "UBER_CLIENT_SECRET", Secret: true, Help: "client `secret` of your Uber app"})
	Add(set, &u.APIURL, WebURL, Spec{Name: "UBER_API_URL", Default: uber.DefaultAPIURL, Help: "base `URL` of Uber's production API"})
	Add(set, &u.TokenURL, WebURL, Spec{Name: "UBER_TOKEN_URL", Default: uber.DefaultTokenURL, Help: "`URL` for production tokens"})
	Add(set, &u.SandboxAPIURL, WebURL, Spec{Name: "UBER_SANDBOX_API_URL", Default: uber.DefaultSandboxAPIURL, Help: "base `URL` of Uber's sandbox API"})
	Add(set, &u.SandboxTokenURL, WebURL, Spec{Name: "UBER_SANDBOX_TOKEN_URL", Default: uber.DefaultSandboxTokenURL, Help: "`URL` for sandbox tokens"})
	Add(set, &u.VoucherScope, OneOf(uber.ScopeVouchers, uber.ScopeVouchersAggregator), Spec{
		Name: "UBER_VOUCHER_SCOPE", Default: uber.ScopeVouchers, Help: "OAuth `scope` for vouchers; a third-party app adds .aggregator",
	})
	Add(set, &u.RateLimit, Rate, Spec{Name: "UBER_RATE_LIMIT", Default: "50", Help: "`requests` a second to Uber from this process; 0 is unlimited"})
	set.Check(func() error { return together("UBER_CLIENT_ID", u.ClientID, "UBER_CLIENT_SECRET", u.ClientSecret) })
}

// UltraPayAPI says how to call UltraPay and read its amounts.
type UltraPayAPI struct {
	URL, PublicKey, SecretKey string
	Decimals                  map[string]int
}

// Declare implements Group.
func (u *UltraPayAPI) Declare(set *Set) {
	Add(set, &u.PublicKey, Text, Spec{Name: "ULTRAPAY_PUBLIC_KEY", Secret: true, Help: "public `key` (upp_…); with the secret key, each payment is confirmed"})
	Add(set, &u.SecretKey, Text, Spec{Name: "ULTRAPAY_SECRET_KEY", Secret: true, Help: "secret `key` (ups_…)"})
	Add(set, &u.URL, WebURL, Spec{Name: "ULTRAPAY_API_URL", Default: ultrapay.DefaultAPIURL, Help: "base `URL` of UltraPay's API"})
	Add(set, &u.Decimals, currencyDecimals, Spec{Name: "ULTRAPAY_CURRENCY_DECIMALS", Help: "`list` such as UGX=0 that overrides the minor unit of currencies"})
	set.Check(func() error { return together("ULTRAPAY_PUBLIC_KEY", u.PublicKey, "ULTRAPAY_SECRET_KEY", u.SecretKey) })
}

func together(firstName, first, secondName, second string) error {
	if (first == "") != (second == "") {
		return fmt.Errorf("set both %s and %s, or neither", Prefix+firstName, Prefix+secondName)
	}
	return nil
}

func currencyDecimals(text string) (map[string]int, error) {
	entries, err := List(text)
	if err != nil {
		return nil, err
	}
	overrides := map[string]int{}
	for _, entry := range entries {
		code, digits, _ := strings.Cut(entry, "=")
		decimals, err := Between(0, events.AmountDecimals)(digits)
		if err != nil || len(code) != 3 {
			return nil, errors.New("is not a list of currencies and decimals, such as UGX=0,ISK=0")
		}
		overrides[strings.ToUpper(code)] = decimals
	}
	return overrides, nil
}
