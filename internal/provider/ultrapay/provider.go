package ultrapay

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/tallyhook/tallyhook/internal/apiclient"
	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/money"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Provider is UltraPay.
type Provider struct {
	urlTokens                    []string
	apiURL, publicKey, secretKey string
	decimals                     map[string]int
	pollLimit                    int
	// client is nil without API keys.
	client *Client
}

// Declare implements provider.Provider.
func (p *Provider) Declare(set *config.Set, roles provider.Roles) {
	if roles.Ingest {
		config.Add(set, &p.urlTokens, config.List, config.Spec{Name: "ULTRAPAY_URL_TOKENS", Secret: true, Help: "`tokens` that may end UltraPay's webhook URL"})
	}
	if roles.Enricher || roles.Console {
		config.Add(set, &p.publicKey, config.Text, config.Spec{Name: "ULTRAPAY_PUBLIC_KEY", Secret: true, Help: "public `key` (upp_…); with the secret key, each payment is confirmed"})
		config.Add(set, &p.secretKey, config.Text, config.Spec{Name: "ULTRAPAY_SECRET_KEY", Secret: true, Help: "secret `key` (ups_…)"})
		config.Add(set, &p.apiURL, config.WebURL, config.Spec{Name: "ULTRAPAY_API_URL", Default: DefaultAPIURL, Help: "base `URL` of UltraPay's API"})
		config.Add(set, &p.decimals, currencyDecimals, config.Spec{Name: "ULTRAPAY_CURRENCY_DECIMALS", Help: "`list` such as UGX=0 that overrides the minor unit of currencies"})
		set.BothOrNeither("ULTRAPAY_PUBLIC_KEY", &p.publicKey, "ULTRAPAY_SECRET_KEY", &p.secretKey)
	}
	if roles.Enricher {
		config.Add(set, &p.pollLimit, config.Between(1, 50_000), config.Spec{Name: "ULTRAPAY_POLL_LIMIT", Default: "1000", Help: "greatest `number` of payments that one poll rechecks"})
	}
}

func currencyDecimals(text string) (map[string]int, error) {
	entries, err := config.List(text)
	overrides := map[string]int{}
	for _, entry := range entries {
		code, digits, _ := strings.Cut(entry, "=")
		decimals, err := config.Between(0, events.AmountDecimals)(digits)
		if err != nil || len(code) != 3 {
			return nil, errors.New("is not a list of currencies and decimals, such as UGX=0,ISK=0")
		}
		overrides[strings.ToUpper(code)] = decimals
	}
	return overrides, err
}

// Describe implements provider.Provider.
func (p *Provider) Describe() provider.Description {
	return provider.Description{
		Name:    "UltraPay",
		Routes:  []provider.Route{{Title: "UltraPay webhooks", Check: "ultrapay_webhooks", Path: WebhookPrefix, Setting: "ULTRAPAY_URL_TOKENS", Secrets: p.urlTokens}},
		APIKeys: []provider.APIKey{{Setting: "ULTRAPAY_SECRET_KEY", Secret: p.secretKey, URL: p.apiURL}},
	}
}

// Open implements provider.Provider.
func (p *Provider) Open(_ context.Context, host provider.Host) (parts provider.Parts, _ error) {
	if len(p.urlTokens) > 0 {
		webhook, err := NewWebhook(p.urlTokens, host.Inbox)
		if err != nil {
			return parts, err
		}
		parts.Endpoints = append(parts.Endpoints, webhook)
	}
	for code := range p.decimals {
		// Only a warning, since the setting is also how a currency newer than this release gets its decimals.
		if _, known := money.Decimals(code); !known {
			host.Log.Warn("TALLYHOOK_ULTRAPAY_CURRENCY_DECIMALS names a currency that is not known; check its spelling", "currency", code)
		}
	}
	if p.secretKey != "" {
		p.client = NewClient(p.apiURL, p.publicKey, p.secretKey)
	}
	payments := Payments{Client: p.client, Decimals: p.decimals}
	parts.Sources = []provider.Source{payments, Polls{Payments: payments}}
	if p.client != nil {
		parts.Pollers = append(parts.Pollers, Poller{Polls: Polls{Payments: payments}, Limit: p.pollLimit})
	}
	parts.DoctorChecks = append(parts.DoctorChecks, p.checkKeys)
	return parts, nil
}

func (p *Provider) checkKeys(ctx context.Context) consoleapi.Check {
	const name consoleapi.CheckName = "ultrapay_api"
	const keys = "TALLYHOOK_ULTRAPAY_PUBLIC_KEY and TALLYHOOK_ULTRAPAY_SECRET_KEY"
	if p.client == nil {
		return name.Off("without API keys, payments are not confirmed", "set "+keys)
	}
	err := p.client.CheckKeys(ctx)
	if err == nil {
		return name.OK("UltraPay accepts the keys")
	}
	advice := "see that TALLYHOOK_ULTRAPAY_API_URL can be reached; confirmations are retried meanwhile"
	if refusal, ok := errors.AsType[*apiclient.StatusError](err); ok {
		switch refusal.Status {
		case http.StatusUnauthorized:
			advice = "correct " + keys
		case http.StatusForbidden, http.StatusNotFound:
			advice = "see to the billing and the group of the keys in UltraPay's dashboard"
		}
	}
	return name.Failed(err.Error(), advice)
}
