// Package ultrapay holds all that is known of UltraPay: its unsigned webhooks,
// the life cycle of a payment, and the API that confirms one.
package ultrapay

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"net/http"
	"strings"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// WebhookPrefix is followed by a secret token, since UltraPay signs nothing.
const WebhookPrefix = "/webhooks/ultrapay/"

var (
	received      = provider.Reply{Status: http.StatusOK, JSON: []byte(`{"received":true}`)}
	errWrongToken = &provider.Refusal{
		Status: http.StatusUnauthorized, Code: "wrong_token",
		Message: "the URL token matches none of the configured tokens",
	}
)

// Webhook is the endpoint for UltraPay's webhooks.
type Webhook struct {
	// Digests have one length, so comparing them does not give away a token's.
	digests [][sha256.Size]byte
	inbox   provider.Inbox
}

// NewWebhook accepts any of the tokens, so that they can be rotated.
func NewWebhook(tokens []string, inbox provider.Inbox) (*Webhook, error) {
	webhook := &Webhook{inbox: inbox}
	for _, token := range tokens {
		if token == "" || strings.ContainsAny(token, "/?#% ") {
			return nil, errors.New("an UltraPay URL token must not be empty or hold any of / ? # % or a space; `openssl rand -hex 24` makes a good one")
		}
		webhook.digests = append(webhook.digests, sha256.Sum256([]byte(token)))
	}
	return webhook, nil
}

// Route implements provider.Endpoint. The wildcard gets a missing token a 401, like a wrong one.
func (*Webhook) Route() string { return WebhookPrefix + "*token" }

// CheckHeaders implements provider.Endpoint.
func (w *Webhook) CheckHeaders(request *http.Request) error {
	offered := sha256.Sum256([]byte(strings.Trim(request.PathValue("token"), "/")))
	matches := 0
	for _, digest := range w.digests {
		matches |= subtle.ConstantTimeCompare(offered[:], digest[:])
	}
	if matches == 0 {
		return errWrongToken
	}
	return nil
}

// Accept implements provider.Endpoint.
func (w *Webhook) Accept(ctx context.Context, call provider.Call) (provider.Reply, error) {
	return received, w.inbox.Store(ctx, call.Envelope(events.SourceUltraPay))
}
