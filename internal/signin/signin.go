// Package signin lets people sign in to the console with OpenID Connect.
package signin

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/broker"
)

const (
	// PageHeader must come with the cookie. A form, a link or an image of another site cannot add a header.
	PageHeader = "X-Tallyhook-Page"

	// signOutBucket has the id of each session that was ended early, so that a copy of its cookie is worthless.
	signOutBucket    = "SIGN_OUTS"
	signOutTimeLimit = time.Second
	attemptLifetime  = 15 * time.Minute
)

// Options configure sign-in.
type Options struct {
	Settings
	// ConsoleURL is the address under which people reach the console.
	ConsoleURL string
	Broker     *broker.Broker
	Logger     *slog.Logger
}

// Service signs people in and out, and knows them again by their cookie.
type Service struct {
	options  Options
	sessions sealedCookie[session]
	attempts sealedCookie[attempt]
	signOuts jetstream.KeyValue
	// provider is nil until it has been reached, so that the console starts while it is down.
	provider atomic.Pointer[identityProvider]
}

// session has the entries of the settings that named the person, and not their role. A change of the settings so counts at once.
type session struct {
	ID      string   `json:"id"`
	Name    string   `json:"name"`
	Entries []string `json:"entries"`
}

// New does not call the identity provider.
func New(ctx context.Context, options Options) (*Service, error) {
	sessions, sessionErr := newSealedCookie[session]("tallyhook-session", http.SameSiteStrictMode, options.Lifetime, options)
	// The way back from the provider starts on another site, on which a strict cookie would not be sent.
	attempts, attemptErr := newSealedCookie[attempt]("tallyhook-sign-in", http.SameSiteLaxMode, attemptLifetime, options)
	signOuts, err := options.Broker.Bucket(ctx, signOutBucket)
	return &Service{options: options, sessions: sessions, attempts: attempts, signOuts: signOuts}, errors.Join(sessionErr, attemptErr, err)
}

// Identify returns the person whose session the request has.
func (s *Service) Identify(request *http.Request) (access.Identity, bool) {
	current, found := s.sessions.get(request)
	role := s.options.Members.roleOf(current.Entries)
	if !found || role == 0 || request.Header.Get(PageHeader) == "" || s.signedOut(request.Context(), current.ID) {
		return access.Identity{}, false
	}
	return access.Identity{Name: current.Name, Role: role}, true
}

// signedOut is false while NATS is down, since people then need the console to see what is wrong.
func (s *Service) signedOut(ctx context.Context, id string) bool {
	// The caller must not be able to cut this short by leaving.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), signOutTimeLimit)
	defer cancel()
	_, err := s.signOuts.Get(ctx, id)
	return err == nil
}
