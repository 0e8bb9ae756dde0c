package operate

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestATestWebhookArrivesAndIsNotStored(t *testing.T) {
	t.Parallel()
	s := stack{Instance: harness.StartInstance(t, harness.Settings{"TALLYHOOK_POLL_INTERVAL": "0"})}
	for _, address := range []string{s.PublicURL + "/", s.PublicURL + "/webhooks/uber"} {
		result := harness.Run(t, s.Settings, "test-webhook", address)
		require.Zero(t, result.ExitCode, result.Stdout+result.Stderr)
		assert.Equal(t, 2, strings.Count(result.Stdout, "arrived, and was not stored"))
		assert.NotContains(t, result.Stdout, s.Settings["TALLYHOOK_ULTRAPAY_URL_TOKENS"])
	}
	s.drain(t)
	assert.Empty(t, s.Rows(t, "SELECT source FROM deliveries"))
	checks, _ := s.doctor(t)
	requireCheck(t, checks["uber_webhooks"], consoleapi.CheckUnknown, "no call")

	stranger := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	defer stranger.Close()
	redirect := httptest.NewServer(http.RedirectHandler(s.PublicURL, http.StatusMovedPermanently))
	defer redirect.Close()
	for address, want := range map[string]string{
		s.PublicURL: "wrong_signature", stranger.URL: "not Tallyhook", redirect.URL: "follow no redirect", "http://" + harness.FreeAddress(t): "refused",
	} {
		result := harness.Run(t, harness.Settings{"TALLYHOOK_UBER_SIGNING_KEYS": "another"}, "test-webhook", address)
		assert.Equal(t, 1, result.ExitCode)
		assert.Contains(t, result.Stdout, want)
	}
	requireRefused(t, harness.Run(t, nil, "test-webhook", s.PublicURL), "set TALLYHOOK_UBER_SIGNING_KEYS")
}
