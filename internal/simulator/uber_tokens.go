package simulator

import (
	"crypto/rand"
	"mime"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	tokenPath            = "/oauth/v2/token"
	tokenLifetime        = 30 * 24 * time.Hour
	tokenRequestsPerHour = 100
	maxLiveTokens        = 100
	maxTokenRequestBytes = 64 << 10

	scopeReceipts           = "business.receipts"
	scopeTrips              = "business.trips"
	scopeVouchers           = "organizations.voucher_programs"
	scopeVouchersAggregator = "organizations.voucher_programs.aggregator"
	scopeDeposits           = "payments.deposits"
)

var appScopes = []string{scopeReceipts, scopeTrips, scopeVouchers, scopeVouchersAggregator, scopeDeposits}

type grant struct {
	environment Environment
	scopes      []string
	expires     time.Time
}

func (g grant) allowsAny(scopes []string) bool {
	return slices.ContainsFunc(scopes, func(scope string) bool { return slices.Contains(g.scopes, scope) })
}

// tokenStore holds the app's tokens. Uber does not say whether the sandbox
// has limits of its own, so both environments share them: the stricter reading.
type tokenStore struct {
	now     func() time.Time
	grants  syncMap[string, grant]
	refusal atomic.Pointer[tokenError]

	mu       sync.Mutex
	requests []time.Time // of the last hour, oldest first
	live     []string    // oldest first
}

// admit reports whether one more token request fits in the hourly limit.
func (t *tokenStore) admit() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := t.now()
	t.requests = slices.DeleteFunc(t.requests, func(at time.Time) bool { return now.Sub(at) >= time.Hour })
	if len(t.requests) >= tokenRequestsPerHour {
		return false
	}
	t.requests = append(t.requests, now)
	return true
}

func (t *tokenStore) issue(environment Environment, scopes []string) string {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.live) == maxLiveTokens {
		t.grants.delete(t.live[0])
		t.live = t.live[1:]
	}
	token := "simulated-token-" + rand.Text()
	t.live = append(t.live, token)
	t.grants.store(token, grant{environment, scopes, t.now().Add(tokenLifetime)})
	return token
}

// authenticate finds the grant behind a request's bearer token.
func (t *tokenStore) authenticate(r *http.Request, environment Environment) (grant, bool) {
	token, isBearer := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
	granted, known := t.grants.load(token)
	return granted, isBearer && known && granted.environment == environment && t.now().Before(granted.expires)
}

// RevokeTokens cancels every Uber token issued so far.
func (s *Simulator) RevokeTokens() {
	s.tokens.mu.Lock()
	defer s.tokens.mu.Unlock()
	s.tokens.grants.clear()
	s.tokens.live = nil
}

// RefuseTokens has both token endpoints answer every request with the status and OAuth code.
func (s *Simulator) RefuseTokens(status int, code string) {
	s.tokens.refusal.Store(&tokenError{status, code, "simulated refusal"})
}

type tokenReply struct {
	AccessToken string `json:"access_token"`
	TokenType   string `json:"token_type"`
	ExpiresIn   int    `json:"expires_in"`
	Scope       string `json:"scope"`
}

type tokenError struct {
	status      int
	Code        string `json:"error"`
	Description string `json:"error_description"`
}

func (s *Simulator) serveToken(w http.ResponseWriter, r *http.Request, environment Environment) {
	s.counters.tokenRequests.Add(1)
	r.Body = http.MaxBytesReader(w, r.Body, maxTokenRequestBytes)
	if refusal := s.refuseToken(r); refusal != nil {
		writeJSON(w, refusal.status, render(refusal))
		return
	}
	scopes := strings.Fields(r.PostFormValue("scope"))
	writeJSON(w, http.StatusOK, render(tokenReply{
		AccessToken: s.tokens.issue(environment, scopes),
		TokenType:   "Bearer",
		ExpiresIn:   int(tokenLifetime / time.Second),
		Scope:       strings.Join(scopes, " "),
	}))
}

// refuseToken returns why a token request fails, or nil if it succeeds.
func (s *Simulator) refuseToken(r *http.Request) *tokenError {
	status := s.uberFault.inject(r.Context())
	if status == http.StatusTooManyRequests || status == 0 && !s.tokens.admit() {
		return &tokenError{http.StatusTooManyRequests, "too_many_requests", "over the hourly limit of token requests"}
	}
	if status != 0 {
		return &tokenError{status, "server_error", "simulated outage"}
	}
	if refusal := s.tokens.refusal.Load(); refusal != nil {
		return refusal
	}
	mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	if mediaType != "application/x-www-form-urlencoded" && mediaType != "multipart/form-data" {
		return &tokenError{http.StatusBadRequest, "invalid_request", "the body must be a form"}
	}
	for _, field := range []string{"client_id", "client_secret", "grant_type", "scope"} {
		if strings.TrimSpace(r.PostFormValue(field)) == "" {
			return &tokenError{http.StatusBadRequest, "invalid_request", field + " is missing from the body"}
		}
	}
	if r.PostFormValue("client_id") != s.credentials.UberClientID ||
		r.PostFormValue("client_secret") != s.credentials.UberClientSecret {
		return &tokenError{http.StatusUnauthorized, "invalid_client", "wrong client id or secret"}
	}
	if r.PostFormValue("grant_type") != "client_credentials" {
		return &tokenError{http.StatusBadRequest, "invalid_grant", "grant_type must be client_credentials"}
	}
	for scope := range strings.FieldsSeq(r.PostFormValue("scope")) {
		if !slices.Contains(appScopes, scope) {
			return &tokenError{http.StatusBadRequest, "invalid_scope", scope + " is not granted to this app"}
		}
	}
	return nil
}
