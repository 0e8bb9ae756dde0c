package harness

import (
	"net"
	"testing"

	"github.com/oauth2-proxy/mockoidc"
	"github.com/stretchr/testify/require"
)

// IdentityProvider starts an OpenID Connect provider on loopback, and returns the settings that point a console at it.
// It signs in the users of its queue, without a form.
func IdentityProvider(t testing.TB) (*mockoidc.MockOIDC, Settings) {
	t.Helper()
	provider, err := mockoidc.NewServer(nil)
	require.NoError(t, err)
	provider.CodeChallengeMethodsSupported = []string{"S256"}
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, provider.Start(listener, nil))
	t.Cleanup(func() { require.NoError(t, provider.Server.Close()) })
	return provider, Settings{
		"TALLYHOOK_OIDC_ISSUER": provider.Issuer(), "TALLYHOOK_OIDC_CLIENT_ID": provider.ClientID, "TALLYHOOK_OIDC_CLIENT_SECRET": provider.ClientSecret,
	}
}
