package uber

import (
	"context"
	"errors"
	"slices"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/provider"
)

// Provider is Uber for Business: receipts and vouchers.
type Provider struct {
	// Client is set by Open, unless only ingest runs. Uber's other providers share it, and so its rate limit.
	Client *Client

	signingKeys         []string
	api                 Config
	production, sandbox []Organization
}

// Declare implements provider.Provider.
func (p *Provider) Declare(set *config.Set, roles provider.Roles) {
	if roles.Ingest {
		config.Add(set, &p.signingKeys, config.List, config.Spec{Name: "UBER_SIGNING_KEYS", Secret: true, Help: "`keys` that Uber may sign webhooks with"})
	}
	if roles.Enricher || roles.Console {
		p.declareAPI(set)
	}
	if roles.Enricher {
		config.Add(set, &p.production, organizations(false), config.Spec{
			Name: "UBER_ORGANIZATION_IDS", Help: "`ids` of organizations to poll for voucher programs, besides those that webhooks name",
		})
		config.Add(set, &p.sandbox, organizations(true), config.Spec{Name: "UBER_SANDBOX_ORGANIZATION_IDS", Help: "`ids` of such organizations in Uber's sandbox"})
	}
}

func (p *Provider) declareAPI(set *config.Set) {
	api := &p.api
	config.Add(set, &api.ClientID, config.Text, config.Spec{Name: "UBER_CLIENT_ID", Secret: true, Help: "client `id` of your Uber app"})
	config.Add(set, &api.ClientSecret, config.Text, config.Spec{Name: "UBER_CLIENT_SECRET", Secret: true, Help: "client `secret` of your Uber app"})
	config.Add(set, &api.APIURL, config.WebURL, config.Spec{Name: "UBER_API_URL", Default: DefaultAPIURL, Help: "base `URL` of Uber's production API"})
	config.Add(set, &api.TokenURL, config.WebURL, config.Spec{Name: "UBER_TOKEN_URL", Default: DefaultTokenURL, Help: "`URL` for production tokens"})
	config.Add(set, &api.SandboxAPIURL, config.WebURL, config.Spec{Name: "UBER_SANDBOX_API_URL", Default: DefaultSandboxAPIURL, Help: "base `URL` of Uber's sandbox API"})
	config.Add(set, &api.SandboxTokenURL, config.WebURL, config.Spec{Name: "UBER_SANDBOX_TOKEN_URL", Default: DefaultSandboxTokenURL, Help: "`URL` for sandbox tokens"})
	config.Add(set, &api.VoucherScope, config.OneOf(ScopeVouchers, ScopeVouchersAggregator), config.Spec{
		Name: "UBER_VOUCHER_SCOPE", Default: ScopeVouchers, Help: "OAuth `scope` for vouchers; a third-party app adds .aggregator",
	})
	config.Add(set, &api.RateLimit, config.Rate, config.Spec{Name: "UBER_RATE_LIMIT", Default: "50", Help: "`requests` a second to Uber from this process; 0 is unlimited"})
	api.TotalFormat.declare(set)
	set.BothOrNeither("UBER_CLIENT_ID", &api.ClientID, "UBER_CLIENT_SECRET", &api.ClientSecret)
}

func organizations(sandbox bool) func(string) ([]Organization, error) {
	return func(text string) ([]Organization, error) {
		ids, err := config.List(text)
		named := make([]Organization, len(ids))
		for i, id := range ids {
			named[i] = Organization{ID: id, Sandbox: sandbox}
			if _, err := named[i].ProgramsPath(); err != nil {
				return nil, errors.New("has an entry that is not an organization id")
			}
		}
		return named, err
	}
}

// Describe implements provider.Provider.
func (p *Provider) Describe() provider.Description {
	return provider.Description{
		Name:    "Uber for Business",
		Routes:  []provider.Route{{Title: "Uber webhooks", Check: "uber_webhooks", Path: WebhookRoute, Setting: "UBER_SIGNING_KEYS", Secrets: p.signingKeys, Sign: sign}},
		APIKeys: []provider.APIKey{{Setting: "UBER_CLIENT_SECRET", Secret: p.api.ClientSecret, URL: p.api.APIURL}},
	}
}

// Open implements provider.Provider.
func (p *Provider) Open(ctx context.Context, host provider.Host) (parts provider.Parts, _ error) {
	if len(p.signingKeys) > 0 {
		webhook, err := NewWebhook(p.signingKeys, host.Inbox)
		if err != nil {
			return parts, err
		}
		parts.Endpoints = append(parts.Endpoints, webhook)
	}
	if !host.Roles.Enricher && !host.Roles.Console {
		return parts, nil
	}
	tokens, err := host.Broker.Bucket(ctx, TokenBucket)
	if err != nil {
		return parts, err
	}
	client, err := NewClient(p.api, tokens)
	if err != nil {
		return parts, err
	}
	p.Client = client

	polls, named := ProgramPolls{Client: client}, slices.Concat(p.production, p.sandbox)
	parts.Sources = []provider.Source{Receipts{Client: client}, ReceiptLookups{Client: client}, Vouchers{Client: client}, polls, Other{}}
	if p.api.ClientID != "" {
		parts.Pollers = append(parts.Pollers, ProgramPoller{ProgramPolls: polls, Organizations: named})
	} else if len(p.signingKeys)+len(named) > 0 {
		host.Log.Warn("receipts and voucher programs stay pending, and organizations are not polled, until TALLYHOOK_UBER_CLIENT_ID and TALLYHOOK_UBER_CLIENT_SECRET are set")
	}
	parts.ConsoleRoutes = append(parts.ConsoleRoutes, voucherRoutes{client: client, inbox: host.Broker.Inbox(nil), log: host.Log}.mount)
	parts.DoctorChecks = append(parts.DoctorChecks,
		client.ScopeCheck("uber_receipts", ScopeReceipts, "receipts stay pending"),
		receiptEventsCheck(host.Reader),
		client.ScopeCheck("uber_vouchers", client.VoucherScope, "voucher programs are not fetched"))
	parts.Masks = append(parts.Masks, MaskCodes)
	return parts, nil
}
