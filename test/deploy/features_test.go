package deploy_test

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay"
	"github.com/tallyhook/tallyhook/test/harness"
)

var refundSettings = map[string]string{"TALLYHOOK_UBERPAY_PUBLIC_KEY_FILES": "/secrets/uberpay.pem"}

func publicKeyPEM(t *testing.T) string {
	t.Helper()
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(t, err)
	encoded, err := x509.MarshalPKIXPublicKey(&key.PublicKey)
	require.NoError(t, err)
	return string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: encoded}))
}

// assertRefundRouteIsOn shows that the key files were found: without them the route does not exist.
func assertRefundRouteIsOn(t *testing.T, publicURL string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, publicURL+uberpay.RefundRoute, strings.NewReader("{}"))
	require.NoError(t, err)
	response, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	assert.Equal(t, http.StatusUnauthorized, response.StatusCode)
}

// assertDoctorSeesFsync shows that the console reaches the monitoring port of NATS.
func assertDoctorSeesFsync(t *testing.T, console consoleapi.Client) {
	t.Helper()
	result := harness.Run(t, harness.Settings{"TALLYHOOK_CONSOLE_URL": console.URL, "TALLYHOOK_CONSOLE_TOKEN": console.Token}, "doctor")
	assert.Regexp(t, `(?m)^ok +nats_fsync`, result.Stdout, result.Stderr)
}
