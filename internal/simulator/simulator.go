// Package simulator models Uber and UltraPay: the APIs that Tallyhook calls,
// the webhooks it receives, and seeded traffic whose totals are known.
//
// It imports nothing else from this module, so that a mistake in Tallyhook's
// reading of a provider is not repeated in the model that checks it.
package simulator

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

// Kind is a family of webhooks together with the API resource they announce.
type Kind string

// The kinds of webhook and resource.
const (
	KindReceipt Kind = "receipt"
	KindVoucher Kind = "voucher"
	KindPayment Kind = "payment"
)

// Environment is one of Uber's two worlds. Left empty, it means Production.
type Environment string

// Uber's environments.
const (
	Production Environment = "production"
	Sandbox    Environment = "sandbox"
)

func (e Environment) orProduction() Environment { return cmp.Or(e, Production) }

// Credentials are the secrets that the providers share with Tallyhook.
type Credentials struct {
	UberSigningKey    string
	UberClientID      string
	UberClientSecret  string
	UltraPayURLToken  string
	UltraPayPublicKey string
	UltraPaySecretKey string
}

func (c Credentials) withDefaults() Credentials {
	return Credentials{
		UberSigningKey:    cmp.Or(c.UberSigningKey, "simulated-uber-signing-key-not-a-secret"),
		UberClientID:      cmp.Or(c.UberClientID, "simulated-uber-client-id"),
		UberClientSecret:  cmp.Or(c.UberClientSecret, "simulated-uber-client-secret"),
		UltraPayURLToken:  cmp.Or(c.UltraPayURLToken, "simulated-ultrapay-url-token-not-a-secret"),
		UltraPayPublicKey: cmp.Or(c.UltraPayPublicKey, "upp_simulated_public_key"),
		UltraPaySecretKey: cmp.Or(c.UltraPaySecretKey, "ups_simulated_secret_key"),
	}
}

// Hosts holds one address or base URL for each simulated host.
type Hosts struct {
	Uber        string
	UberSandbox string
	UltraPay    string
}

// Options configure a Simulator. The zero value is ready to use.
type Options struct {
	// Credentials left empty get defaults that are plainly simulated.
	Credentials Credentials
	// Listen gives Start its addresses. The default is a free loopback port.
	Listen Hosts
	// URLs are the bases under which Tallyhook reaches the hosts, for settings
	// and resource_href. Start fills an empty one from its listener.
	URLs Hosts
	// Now is the clock of token lifetimes and limits. The default is time.Now.
	Now func() time.Time
}

// Simulator holds the state of all simulated hosts. Its methods are safe for
// concurrent use.
type Simulator struct {
	credentials Credentials
	urls        Hosts
	tokens      tokenStore
	counters    counters

	orders       syncMap[uberKey, uberResource]
	programs     syncMap[uberKey, uberResource]
	payments     syncMap[string, []byte]
	overrides    syncMap[resource, Reply]
	fallback     atomic.Pointer[ReceiptFallback]
	voucherAdmin voucherAdmin
	refunds      refundBook

	uberFault     faultSwitch
	ultraPayFault faultSwitch
	progress      scenarioProgress

	servers []*http.Server
	serving sync.WaitGroup
}

// New returns a Simulator that listens nowhere, for callers that serve its
// handlers themselves. Most want Start.
func New(options Options) *Simulator {
	s := &Simulator{credentials: options.Credentials.withDefaults(), urls: options.URLs}
	s.progress.reached = map[resource]int{}
	s.tokens.now = options.Now
	if s.tokens.now == nil {
		s.tokens.now = time.Now
	}
	return s
}

// Credentials returns the credentials in force, defaults included.
func (s *Simulator) Credentials() Credentials { return s.credentials }

// URLs returns the base URL of each host.
func (s *Simulator) URLs() Hosts { return s.urls }

// Settings returns the variables that point a Tallyhook at this Simulator.
func (s *Simulator) Settings() map[string]string {
	return map[string]string{
		"TALLYHOOK_UBER_SIGNING_KEYS":      s.credentials.UberSigningKey,
		"TALLYHOOK_UBER_CLIENT_ID":         s.credentials.UberClientID,
		"TALLYHOOK_UBER_CLIENT_SECRET":     s.credentials.UberClientSecret,
		"TALLYHOOK_UBER_API_URL":           s.urls.Uber,
		"TALLYHOOK_UBER_TOKEN_URL":         s.urls.Uber + tokenPath,
		"TALLYHOOK_UBER_SANDBOX_API_URL":   s.urls.UberSandbox,
		"TALLYHOOK_UBER_SANDBOX_TOKEN_URL": s.urls.UberSandbox + tokenPath,
		"TALLYHOOK_ULTRAPAY_URL_TOKENS":    s.credentials.UltraPayURLToken,
		"TALLYHOOK_ULTRAPAY_PUBLIC_KEY":    s.credentials.UltraPayPublicKey,
		"TALLYHOOK_ULTRAPAY_SECRET_KEY":    s.credentials.UltraPaySecretKey,
		"TALLYHOOK_ULTRAPAY_API_URL":       s.urls.UltraPay,
	}
}

// Start serves the three hosts until Close is called.
func Start(options Options) (*Simulator, error) {
	s := New(options)
	hosts := []struct {
		name    string
		address string
		url     *string
		handler http.Handler
	}{
		{"Uber", options.Listen.Uber, &s.urls.Uber, s.UberHandler(Production)},
		{"Uber sandbox", options.Listen.UberSandbox, &s.urls.UberSandbox, s.UberHandler(Sandbox)},
		{"UltraPay", options.Listen.UltraPay, &s.urls.UltraPay, s.UltraPayHandler()},
	}
	for _, host := range hosts {
		listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", cmp.Or(host.address, "127.0.0.1:0"))
		if err != nil {
			s.Close()
			return nil, fmt.Errorf("listen as simulated %s: %w", host.name, err)
		}
		*host.url = cmp.Or(*host.url, "http://"+listener.Addr().String())
		server := &http.Server{Handler: host.handler, ReadHeaderTimeout: 10 * time.Second}
		s.servers = append(s.servers, server)
		s.serving.Go(func() { _ = server.Serve(listener) })
	}
	return s, nil
}

// Close stops what Start began and cuts open connections.
func (s *Simulator) Close() {
	for _, server := range s.servers {
		_ = server.Close()
	}
	s.serving.Wait()
}
