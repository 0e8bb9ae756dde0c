package provider_test

import (
	"net/http"
	"net/http/httptest"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/provider"
)

func call(t *testing.T, handler http.HandlerFunc) error {
	t.Helper()
	server := httptest.NewServer(handler)
	defer server.Close()
	_, err := provider.NewAPI("the API").Do(t.Context(), http.MethodGet, server.URL, nil, nil)
	return err
}

func TestARedirectIsNotFollowed(t *testing.T) {
	var reached atomic.Bool
	elsewhere := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { reached.Store(true) }))
	defer elsewhere.Close()
	err := call(t, func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, elsewhere.URL, http.StatusFound) })
	require.EqualError(t, err, "the API answered 302: redirects are never followed")
	assert.False(t, reached.Load())
}

func TestAnEndlessAnswerIsCutOff(t *testing.T) {
	err := call(t, func(w http.ResponseWriter, _ *http.Request) {
		for err := error(nil); err == nil; {
			_, err = w.Write(make([]byte, 1<<16))
		}
	})
	var judged *provider.JudgedError
	require.ErrorAs(t, err, &judged)
	assert.Equal(t, provider.JudgedError{Verdict: provider.Permanent, Reason: "the answer of the API is over the limit of 4 MiB"}, *judged)
}

func TestARefusalKeepsItsCodeAndWaitButNotItsMessage(t *testing.T) {
	for header, value := range map[string]string{
		"Retry-After":        "600",
		"X-Rate-Limit-Reset": strconv.FormatInt(time.Now().Add(10*time.Minute).Unix(), 10),
	} {
		err := call(t, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set(header, value)
			http.Error(w, `{"error":{"code":"slow_down","message":"your key ups_1 is busy"}}`, http.StatusTooManyRequests)
		})
		var refusal *provider.StatusError
		require.ErrorAs(t, err, &refusal)
		assert.EqualError(t, err, "the API answered 429 (slow_down)")
		assert.InDelta(t, 10, refusal.RetryAfter.Minutes(), 2)
	}
}
