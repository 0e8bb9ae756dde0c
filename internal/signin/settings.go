package signin

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/serve"
)

// Settings name the identity provider, and who has which role.
type Settings struct {
	Issuer, ClientID, ClientSecret string
	GroupsClaim                    string
	Scopes                         []string
	Lifetime                       time.Duration
	Members                        Members
}

// On reports whether people can sign in.
func (s *Settings) On() bool { return s.Issuer != "" }

// Declare implements config.Group.
func (s *Settings) Declare(set *config.Set) {
	config.Add(set, &s.Issuer, issuerURL, config.Spec{Name: "OIDC_ISSUER", Help: "`URL` of your OpenID Connect provider; turns single sign-on on"})
	config.Add(set, &s.ClientID, config.Text, config.Spec{Name: "OIDC_CLIENT_ID", Help: "client `id` that the provider gave the console"})
	config.Add(set, &s.ClientSecret, config.Text, config.Spec{Name: "OIDC_CLIENT_SECRET", Secret: true, Help: "its client `secret`"})
	for _, list := range []struct {
		setting string
		role    access.Role
	}{{"OIDC_VIEWERS", access.Viewer}, {"OIDC_FINANCE", access.Finance}, {"OIDC_ADMINS", access.Administrator}} {
		config.Add(set, &s.Members, func(text string) (Members, error) { return s.Members.with(text, list.role) },
			config.Spec{Name: list.setting, Help: "`people` with the role " + list.role.String() + ": name@example.com, @example.com or group:NAME"})
	}
	config.Add(set, &s.GroupsClaim, config.Text, config.Spec{Name: "OIDC_GROUPS_CLAIM", Default: "groups", Help: "`claim` that lists a person's groups"})
	config.Add(set, &s.Scopes, scopes, config.Spec{Name: "OIDC_SCOPES", Help: "`scopes` to ask for besides openid (default: email, profile, and groups if it is needed and offered)"})
	config.Add(set, &s.Lifetime, config.Duration, config.Spec{Name: "OIDC_SESSION", Default: "12h", Help: "`duration` after which a person signs in again"})
	set.Check(s.check)
}

func (s *Settings) check() error {
	switch {
	case s.Issuer == "" && s.ClientID == "" && s.ClientSecret == "" && len(s.Members) == 0:
		return nil
	case s.Issuer == "" || s.ClientID == "" || s.ClientSecret == "":
		return fmt.Errorf("single sign-on needs %[1]sOIDC_ISSUER, %[1]sOIDC_CLIENT_ID and %[1]sOIDC_CLIENT_SECRET", config.Prefix)
	case len(s.Members) == 0:
		return fmt.Errorf("nobody could sign in: set %[1]sOIDC_VIEWERS, %[1]sOIDC_FINANCE or %[1]sOIDC_ADMINS", config.Prefix)
	case s.Lifetime < time.Second:
		return errors.New(config.Prefix + "OIDC_SESSION must be a second or more")
	}
	return nil
}

// issuerURL keeps a final slash, since the provider must name itself with the very same text.
func issuerURL(text string) (string, error) {
	if _, err := config.WebURL(text); err != nil {
		return "", err
	}
	if address, _ := url.Parse(text); address.Scheme != "https" && !serve.IsLoopback(address.Hostname()) {
		return "", errors.New("must begin with https://, since the client secret and the signing keys travel over it")
	}
	if strings.Contains(text, "/.well-known/") {
		return "", errors.New("must end before /.well-known/")
	}
	return text, nil
}

// scopes also takes spaces between them, as providers' manuals write them.
func scopes(text string) ([]string, error) {
	return strings.Fields(strings.ReplaceAll(text, ",", " ")), nil
}
