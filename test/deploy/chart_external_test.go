package deploy_test

import (
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	appsv1 "k8s.io/api/apps/v1"

	"github.com/tallyhook/tallyhook/internal/teststack"
)

func TestChartRunsWithExternalServersOverTLS(t *testing.T) {
	t.Parallel()
	issuer := httptest.NewTLSServer(nil) // Only for its certificate, which names 127.0.0.1.
	issuer.Close()
	certificate := func() *tls.Config { return &tls.Config{Certificates: issuer.TLS.Certificates} }
	authority := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: issuer.Certificate().Raw}))

	natsURL, credentials := startOperatorNATS(t, certificate())
	clickHouse := teststack.ClickHouse(t)
	secured := strings.NewReplacer(clickHouse.Addr(), terminateTLS(t, certificate(), clickHouse.Addr())+"?secure=true")
	providers := ownProviders(t)

	objects := render(t, inlineSecrets(t, providers),
		fmt.Sprintf("externalNATS: {url: %q, credsSecret: creds, caSecret: authority}", natsURL),
		"externalClickHouse: {existingSecret: cloud, caSecret: authority}\nstreams: {size: 64Mi}")
	assert.Empty(t, all[*appsv1.StatefulSet](objects))
	c := install(t, append(objects,
		secret("creds", map[string]string{"nats.creds": credentials}),
		secret("authority", map[string]string{"ca.crt": authority}),
		secret("cloud", map[string]string{"url": secured.Replace(clickHouse.WriterURL()), "reader-url": secured.Replace(clickHouse.ReaderURL())})))
	pushWebhooks(t, providers, c.publicURL(), c.console())
	assert.Contains(t, c.helmTest(), "stored")
}

// startOperatorNATS starts a server that takes only TLS and a credentials file, as hosted ones do.
func startOperatorNATS(t *testing.T, certificate *tls.Config) (url, credentials string) {
	t.Helper()
	identity := func(create func() (nkeys.KeyPair, error)) (nkeys.KeyPair, string) {
		pair, err := create()
		require.NoError(t, err)
		public, err := pair.PublicKey()
		require.NoError(t, err)
		return pair, public
	}
	sign := func(claims jwt.Claims, issuer nkeys.KeyPair) string {
		token, err := claims.Encode(issuer)
		require.NoError(t, err)
		return token
	}
	operator, operatorID := identity(nkeys.CreateOperator)
	account, accountID := identity(nkeys.CreateAccount)
	_, systemID := identity(nkeys.CreateAccount)
	user, userID := identity(nkeys.CreateUser)

	claims := jwt.NewAccountClaims(accountID)
	claims.Limits.JetStreamLimits = jwt.JetStreamLimits{DiskStorage: jwt.NoLimit, Streams: jwt.NoLimit, Consumer: jwt.NoLimit}
	resolver := &server.MemAccResolver{}
	require.NoError(t, resolver.Store(accountID, sign(claims, operator)))
	require.NoError(t, resolver.Store(systemID, sign(jwt.NewAccountClaims(systemID), operator)))
	seed, err := user.Seed()
	require.NoError(t, err)
	file, err := jwt.FormatUserConfig(sign(jwt.NewUserClaims(userID), account), seed)
	require.NoError(t, err)

	nats, err := server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, TLSConfig: certificate, TLSTimeout: teststack.Patience.Seconds(),
		TrustedKeys: []string{operatorID}, AccountResolver: resolver, SystemAccount: systemID,
		JetStream: true, StoreDir: t.TempDir(), MaxPayload: 32 << 20,
	})
	require.NoError(t, err)
	nats.Start()
	t.Cleanup(func() { nats.Shutdown(); nats.WaitForShutdown() })
	require.True(t, nats.ReadyForConnections(teststack.Patience))
	return "tls://" + nats.Addr().String(), string(file)
}

// terminateTLS returns an address that takes TLS and passes the plain bytes to the target.
func terminateTLS(t *testing.T, certificate *tls.Config, target string) string {
	t.Helper()
	listener, err := tls.Listen("tcp", "127.0.0.1:0", certificate)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, listener.Close()) })
	relay := func(to, from net.Conn) {
		defer to.Close()
		_, _ = io.Copy(to, from) // Either side may hang up.
	}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			if backend, err := new(net.Dialer).DialContext(t.Context(), "tcp", target); err == nil {
				go relay(client, backend)
				go relay(backend, client)
			}
		}
	}()
	return listener.Addr().String()
}
