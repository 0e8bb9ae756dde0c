package uber

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
	"golang.org/x/sync/singleflight"

	"github.com/tallyhook/tallyhook/internal/apiclient"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/payload"
)

// Uber allows an app 100 token requests an hour. With three scopes in two
// environments, a burst of 8 and one more every 8 minutes stays below that.
const (
	tokenBurst  = 8
	tokenRefill = 8 * time.Minute
)

const (
	// renewalLease is how long other replicas leave a renewal to the one that began it.
	renewalLease    = apiclient.Timeout + 2*time.Second
	renewalPoll     = 50 * time.Millisecond
	maxTokenBackOff = time.Minute
)

// TokenError means that a request was not sent because there is no token.
type TokenError struct {
	Reason string
	// Status and Code are set if Uber's token endpoint refused. Code is OAuth's, such as invalid_client.
	Status int
	Code   string
}

func (e *TokenError) Error() string { return e.Reason }

type credentials struct {
	clientID, clientSecret, tokenURL, environment string
}

// tokenCache holds one token per scope for one environment.
type tokenCache struct {
	app      credentials
	store    tokenStore
	client   *http.Client
	renewals singleflight.Group

	mutex sync.RWMutex
	known map[string]tokenState
}

func newTokenCache(app credentials, bucket jetstream.KeyValue, client *http.Client) *tokenCache {
	return &tokenCache{app: app, store: tokenStore{bucket: bucket, app: app}, client: client, known: map[string]tokenState{}}
}

// get returns a token other than the one that Uber has just rejected.
func (c *tokenCache) get(ctx context.Context, scope, rejected string) (string, error) {
	if c.app.clientID == "" {
		return "", ErrNoCredentials
	}
	c.mutex.RLock()
	state := c.known[scope]
	c.mutex.RUnlock()
	if state.usable(rejected) {
		return state.Token, nil
	}
	if time.Now().Before(state.NotBefore) {
		return "", state.failure()
	}
	renewal := c.renewals.DoChan(scope+" "+rejected, func() (any, error) {
		// Callers share this renewal, so it must outlive the first of them.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*renewalLease)
		defer cancel()
		return c.renew(ctx, scope, rejected)
	})
	select {
	case <-ctx.Done():
		return "", ctx.Err()
	case result := <-renewal:
		token, _ := result.Val.(string)
		return token, result.Err
	}
}

// renew takes the token that another replica got, or wins the right to ask Uber for one.
func (c *tokenCache) renew(ctx context.Context, scope, rejected string) (string, error) {
	for ctx.Err() == nil {
		state, revision, err := c.store.load(ctx, scope)
		if err != nil {
			return "", &TokenError{Reason: "read the shared Uber token: " + err.Error()}
		}
		now := time.Now()
		if state.usable(rejected) || now.Before(state.NotBefore) {
			return c.remember(scope, state, rejected)
		}
		if now.Before(state.LeasedUntil) {
			time.Sleep(renewalPoll)
			continue
		}
		if next := state.BudgetFullAt.Add(-(tokenBurst - 1) * tokenRefill); now.Before(next) {
			state.NotBefore = next
			state.Failure = payload.JoinProblems(state.Failure,
				"the next Uber token is requested at "+next.UTC().Format(time.RFC3339)+", to stay within 100 an hour")
			return c.remember(scope, state, rejected)
		}
		state.Token, state.LeasedUntil = "", now.Add(renewalLease)
		if revision, err = c.store.save(ctx, scope, state, revision); err != nil {
			time.Sleep(renewalPoll) // Most likely another replica won.
			continue
		}
		state = c.request(ctx, scope, state)
		// If this fails the token still serves here, and other replicas ask once the lease ends.
		_, _ = c.store.save(ctx, scope, state, revision)
		return c.remember(scope, state, "")
	}
	return "", &TokenError{Reason: "no replica got an Uber token in time"}
}

func (c *tokenCache) remember(scope string, state tokenState, rejected string) (string, error) {
	c.mutex.Lock()
	c.known[scope] = state
	c.mutex.Unlock()
	if !state.usable(rejected) {
		return "", state.failure()
	}
	return state.Token, nil
}

// request asks Uber for a token and returns the state that follows.
func (c *tokenCache) request(ctx context.Context, scope string, before tokenState) tokenState {
	config := clientcredentials.Config{
		ClientID: c.app.clientID, ClientSecret: c.app.clientSecret, TokenURL: c.app.tokenURL,
		Scopes: []string{scope},
		// Left to probe for the style, the library sends every failed request twice.
		AuthStyle: oauth2.AuthStyleInParams,
	}
	token, err := config.Token(context.WithValue(ctx, oauth2.HTTPClient, c.client))
	now := time.Now()
	spent := now.Add(max(0, before.BudgetFullAt.Sub(now)) + tokenRefill)
	if err == nil {
		return tokenState{Token: token.AccessToken, RenewAt: renewalTime(now, token.Expiry), BudgetFullAt: spent}
	}
	after := tokenState{
		Failures:     before.Failures + 1,
		Failure:      fmt.Sprintf("get an Uber token for %s: %v", scope, err),
		NotBefore:    now.Add(pause.BackOff(before.Failures+1, time.Second, maxTokenBackOff)),
		BudgetFullAt: before.BudgetFullAt,
	}
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		// The library's own message quotes the whole answer, which could echo the secret.
		answer := apiclient.StatusError{API: "Uber's token endpoint", Status: refusal.Response.StatusCode, Code: payload.Clip(refusal.ErrorCode, 64)}
		after.Failure = fmt.Sprintf("get an Uber token for %s: %v", scope, &answer)
		after.FailureStatus, after.FailureCode = answer.Status, answer.Code
		// An outage issues no token, so it does not use up the budget.
		if answer.Status < http.StatusInternalServerError {
			after.BudgetFullAt = spent
		}
	}
	return after
}

// renewalTime leaves a tenth of a token's life unused. One with no stated expiry serves until a 401.
func renewalTime(now, expiry time.Time) time.Time {
	if expiry.IsZero() {
		return now.AddDate(1, 0, 0)
	}
	return now.Add(expiry.Sub(now) / 10 * 9)
}
