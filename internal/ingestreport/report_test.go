package ingestreport

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/teststack"
)

var routes = []provider.Route{{Path: "/webhooks/uber"}, {Path: "/webhooks/ultrapay/", Secrets: []string{"Sesame"}}}

func TestAPathIsShownWithoutAnyToken(t *testing.T) {
	for path, want := range map[string]string{
		"/":                               "/",
		"/webhook/uber/":                  "/webhook/uber/",
		"/api/v1/payments/refund":         "/api/v1/payments/refund",
		"/hooks/sesame":                   "/hooks/<hidden>",
		"/webhooks/ultrapaySesame":        "/webhooks/<hidden>",
		"/hooks/0f3a9c":                   "/hooks/<hidden>",
		"/hooks/onlylettersbutverylong":   "/hooks/<hidden>",
		"/webhook/UltraPay/unknown/token": "/webhook/UltraPay/<hidden>/<hidden>",
		"/webhooks/ultra-pay/unknown":     "/webhooks/ultra-pay/<hidden>",
		"/\x1b[2J/<b>":                    "/<hidden>/<hidden>",
		strings.Repeat("/a", 5000):        "/a/a/a/a/a/<hidden>",
	} {
		assert.Equal(t, want, hideTokens(path, routes))
	}
}

func FuzzHideTokens(f *testing.F) {
	f.Add("/hooks/", "/more")
	f.Fuzz(func(t *testing.T, before, after string) {
		shown := hideTokens(before+"Sesame"+after, routes)
		require.NotContains(t, shown, "Sesame")
		require.LessOrEqual(t, len(shown), maxSegments*50)
	})
}

func TestWhichTokensAreGuessable(t *testing.T) {
	for _, token := range []string{
		"secret", "a1b2c3", "changeme123", "my-ultrapay-webhook-token-2026", "passwordpasswordpassword",
		strings.Repeat("a", 48), strings.Repeat("0123456789abcdef", 3),
	} {
		assert.True(t, guessable(token), token)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		a, b := random.Uint64(), random.Uint64()
		for _, token := range []string{
			fmt.Sprintf("%016x%016x", a, b), fmt.Sprintf("%08x-%04x-4%03x-8%03x-%012x", a>>32, a>>16&0xffff, a&0xfff, b>>52, b&(1<<48-1)),
		} {
			assert.False(t, guessable(token), token)
		}
	}
}

func call(method, path string) *http.Request {
	return &http.Request{Method: method, URL: &url.URL{Path: path}}
}

func TestAScannerHidesNoRefusalOfAProvider(t *testing.T) {
	recorder := NewRecorder(routes)
	recorder.Refused("/webhooks/uber", call(http.MethodPost, "/webhooks/uber"), "wrong_signature", "")
	recorder.Refused("", call(http.MethodPost, "/webhook/uber"), NoRoute, "")
	for i := range 26 * 26 {
		recorder.Refused("", call(fmt.Sprint("M", i), fmt.Sprintf("/%c%c", 'a'+i/26, 'a'+i%26)), NoRoute, "")
	}
	assert.Len(t, recorder.report().Unrouted, maxUnrouted)
	refusals := Refusals([]Report{recorder.report()}, time.Now())
	assert.Equal(t, []string{"/webhooks/uber", "/webhook/uber", "other"}, []string{refusals[0].Path, refusals[1].Path, refusals[2].Method})
	assert.Empty(t, Refusals([]Report{recorder.report()}, time.Now().Add(retention+time.Second)))
}

func TestReportsAddUpAndOutliveTheirProcess(t *testing.T) {
	nats := teststack.Broker(t)
	reports, err := Read(t.Context(), nats, nil)
	require.NoError(t, err, "before any ingest has started")
	require.Empty(t, reports)

	publish := func(listener string) (*Recorder, func()) {
		recorder := NewRecorder(routes)
		recorder.Refused("/webhooks/ultrapay", call(http.MethodPost, "/webhooks/ultrapay/x"), "wrong_token", "")
		return recorder, teststack.Go(t, func(ctx context.Context) error {
			recorder.Publish(ctx, nats, listener, nats.Ready, teststack.Logger(t))
			return nil
		})
	}
	publish("replaced")
	_, stop := publish("stopped")
	local, _ := publish("replaced")
	require.Eventually(t, func() bool {
		reports, _ := Read(t.Context(), nats, nil)
		return len(reports) == 3
	}, teststack.Patience, teststack.Tick)
	stop()

	require.EventuallyWithT(t, func(c *assert.CollectT) {
		reports, err = Read(t.Context(), nats, local)
		require.NoError(c, err)
		require.Len(c, Running(reports, time.Now()), 1)
	}, teststack.Patience, teststack.Tick)
	assert.Equal(t, local.report().ID, Running(reports, time.Now())[0].ID)
	assert.Empty(t, Running(reports, time.Now().Add(3*heartbeat)))
	refusals := Refusals(reports, time.Now())
	require.Len(t, refusals, 1)
	assert.Equal(t, consoleapi.RefusedCalls{
		Method: "POST", Path: "/webhooks/ultrapay/<token>", Reason: "wrong_token", Count: 3, LastAt: refusals[0].LastAt,
	}, refusals[0])
}
