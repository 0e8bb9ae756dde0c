package apiclient_test

import (
	"compress/gzip"
	"net/http"
	"net/http/httptest"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/apiclient"
)

func call(t *testing.T, handler http.HandlerFunc) error {
	t.Helper()
	server := httptest.NewServer(handler)
	defer server.Close()
	_, err := apiclient.New("the API").Do(t.Context(), http.MethodGet, server.URL, http.Header{}, nil)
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
	require.ErrorIs(t, err, apiclient.ErrTooLarge)
	assert.EqualError(t, err, "the answer of the API is over the limit of 4 MiB")
}

func TestTheSizeLimitHoldsAfterDecompression(t *testing.T) {
	err := call(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		packer := gzip.NewWriter(w)
		_, _ = packer.Write(make([]byte, 5<<20))
		_ = packer.Close()
	})
	assert.ErrorIs(t, err, apiclient.ErrTooLarge)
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
		var refusal *apiclient.StatusError
		require.ErrorAs(t, err, &refusal)
		assert.EqualError(t, err, "the API answered 429 (slow_down)")
		assert.InDelta(t, 10, refusal.RetryAfter.Minutes(), 2)
	}
}
