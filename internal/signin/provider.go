package signin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/tidwall/gjson"
	"golang.org/x/oauth2"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/payload"
)

const maxNameBytes = 200

var providerClient = &http.Client{Timeout: 10 * time.Second}

// identityProvider is what discovery has found.
type identityProvider struct {
	*oidc.Provider
	oauth oauth2.Config
}

func (s *Service) discover(ctx context.Context) (*identityProvider, error) {
	found, err := oidc.NewProvider(oidc.ClientContext(ctx, providerClient), s.options.Issuer)
	if err != nil {
		return nil, fmt.Errorf("reach the identity provider: %w", err)
	}
	scopes := s.options.Scopes
	if len(scopes) == 0 {
		scopes = []string{"email", "profile"}
		var offered struct {
			Scopes []string `json:"scopes_supported"`
		}
		// Some providers send groups only for this scope, and others refuse it.
		if found.Claims(&offered) == nil && slices.Contains(offered.Scopes, "groups") && s.options.Members.hasGroups() {
			scopes = append(scopes, "groups")
		}
	}
	if !slices.Contains(scopes, oidc.ScopeOpenID) {
		scopes = append([]string{oidc.ScopeOpenID}, scopes...)
	}
	provider := &identityProvider{Provider: found, oauth: oauth2.Config{
		ClientID: s.options.ClientID, ClientSecret: s.options.ClientSecret, Endpoint: found.Endpoint(),
		RedirectURL: s.options.ConsoleURL + CallbackPath, Scopes: scopes,
	}}
	s.provider.Store(provider)
	return provider, nil
}

func (s *Service) knownProvider(ctx context.Context) (*identityProvider, error) {
	if provider := s.provider.Load(); provider != nil {
		return provider, nil
	}
	return s.discover(ctx)
}

// Check is the doctor's check. Only a real sign-in tries the client secret.
func (s *Service) Check(ctx context.Context) consoleapi.Check {
	const name consoleapi.CheckName = "sign_in"
	provider, err := s.discover(ctx)
	if err != nil {
		return name.Failed(payload.Clip(err.Error(), 500), "TALLYHOOK_OIDC_ISSUER must be exactly the issuer that the provider publishes; tokens work meanwhile")
	}
	return name.OK("the identity provider answers; it must allow the redirect URI " + provider.oauth.RedirectURL)
}

// redeem exchanges the code for the provider's word on who has signed in.
func (s *Service) redeem(ctx context.Context, code string, begun attempt) (session, error) {
	provider, err := s.knownProvider(ctx)
	if err != nil {
		return session{}, err
	}
	ctx = oidc.ClientContext(ctx, providerClient)
	tokens, err := provider.oauth.Exchange(ctx, code, oauth2.VerifierOption(begun.Verifier))
	if refusal, refused := errors.AsType[*oauth2.RetrieveError](err); refused {
		// Its description can quote the client secret.
		return session{}, fmt.Errorf("the provider answered %s %s to the code; check the client id and secret", refusal.Response.Status, payload.Quote(refusal.ErrorCode))
	}
	if err != nil {
		return session{}, err
	}
	signed, _ := tokens.Extra("id_token").(string)
	token, err := provider.Verifier(&oidc.Config{ClientID: s.options.ClientID}).Verify(ctx, signed)
	if err != nil {
		return session{}, err
	}
	if token.Nonce != begun.Nonce {
		return session{}, errors.New("the ID token is that of another sign-in")
	}
	var claims claimSet
	if err := token.Claims(&claims); err != nil {
		return session{}, err
	}
	// Some providers keep the address and the groups out of the ID token.
	if !claims["email"].Exists() || (s.options.Members.hasGroups() && !claims[s.options.GroupsClaim].Exists()) {
		var more claimSet
		if info, err := provider.UserInfo(ctx, oauth2.StaticTokenSource(tokens)); err == nil && info.Subject == token.Subject && info.Claims(&more) == nil {
			claims.fillFrom(more, s.options.GroupsClaim)
		}
	}
	return claims.session(token.Subject, s.options.Settings), nil
}

// claimSet holds the claims by their whole names, which may be URLs.
type claimSet map[string]gjson.Result

func (c *claimSet) UnmarshalJSON(text []byte) error {
	*c = gjson.ParseBytes(text).Map()
	return nil
}

// fillFrom takes an address only together with the word on whether it is verified.
func (c claimSet) fillFrom(more claimSet, groupsClaim string) {
	if !c["email"].Exists() {
		c["email"], c["email_verified"] = more["email"], more["email_verified"]
	}
	if !c[groupsClaim].Exists() {
		c[groupsClaim] = more[groupsClaim]
	}
}

func (c claimSet) session(subject string, settings Settings) session {
	var address string
	// Some providers send the text "true".
	if c["email_verified"].String() == "true" {
		address = c["email"].Str
	}
	var groups []string
	for _, group := range c[settings.GroupsClaim].Array() {
		groups = append(groups, group.String())
	}
	// People can often choose a name that is not verified, so the provider's own id goes with it.
	unverified := payload.Clip(cmp.Or(c["preferred_username"].Str, c["email"].Str, "someone"), maxNameBytes) + " (" + subject + ")"
	return session{Name: cmp.Or(address, unverified), Entries: settings.Members.matching(address, groups)}
}
