package ingest_test

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/embedded"
	"github.com/tallyhook/tallyhook/internal/ingestreport"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/provider/ultrapay"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/pkg/events"
	"github.com/tallyhook/tallyhook/services/ingest"
)

const signingKey = "signing key"

type rig struct {
	t       *testing.T
	server  *httptest.Server
	nats    *embedded.NATS
	broker  *broker.Broker
	logPath string
}

func newRig(t *testing.T, brokerLimit int) rig {
	r := rig{t: t, nats: teststack.NATS(t), logPath: filepath.Join(t.TempDir(), "log")}
	r.broker = teststack.Connect(t, broker.Options{URL: r.nats.URL()})
	log, err := os.Create(r.logPath)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, log.Close()) })
	signed, err := uber.NewWebhook([]string{signingKey}, r.broker.Inbox(nil))
	require.NoError(t, err)
	tokened, err := ultrapay.NewWebhook([]string{"old-token", "new-token"}, r.broker.Inbox(nil))
	require.NoError(t, err)
	routes := []provider.Route{{Path: uber.WebhookRoute, Secrets: []string{signingKey}}, {Path: ultrapay.WebhookPrefix, Secrets: []string{"new-token"}}}
	r.server = httptest.NewServer(ingest.NewHandler(ingest.Options{
		Endpoints: []provider.Endpoint{signed, tokened}, BrokerLimit: brokerLimit, Ready: r.broker.Ready,
		Routes: routes, Recorder: ingestreport.NewRecorder(routes),
		Metrics: ingest.NewMetrics(prometheus.NewRegistry()), Logger: slog.New(slog.NewTextHandler(log, nil)),
	}))
	t.Cleanup(r.server.Close)
	return r
}

func (r rig) send(method, path string, body io.Reader, headers ...string) (status int, answer string) {
	r.t.Helper()
	request, err := http.NewRequestWithContext(r.t.Context(), method, r.server.URL+path, body)
	require.NoError(r.t, err)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := r.server.Client().Do(request)
	require.NoError(r.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	require.NoError(r.t, err)
	return response.StatusCode, string(text)
}

func (r rig) signed(body []byte, chunked bool) int {
	r.t.Helper()
	var reader io.Reader = bytes.NewReader(body)
	if chunked {
		reader = io.MultiReader(reader)
	}
	status, _ := r.send(http.MethodPost, uber.WebhookRoute, reader, "X-Uber-Signature", simulator.Sign(signingKey, body))
	return status
}

func (r rig) stored() uint64 {
	stream, err := r.broker.JetStream().Stream(r.t.Context(), events.InboxStream)
	require.NoError(r.t, err)
	return stream.CachedInfo().State.Msgs
}

// stall opens a request that announces a body and sends only the start of it.
func (r rig) stall(length int, start string) net.Conn {
	conn, err := new(net.Dialer).DialContext(r.t.Context(), "tcp", r.server.Listener.Addr().String())
	require.NoError(r.t, err)
	r.t.Cleanup(func() { assert.NoError(r.t, conn.Close()) })
	_, err = fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: test\r\nX-Uber-Signature: %064d\r\nContent-Length: %d\r\n\r\n%s", uber.WebhookRoute, 0, length, start)
	require.NoError(r.t, err)
	return conn
}

func TestTheAnswersAreWhatProvidersExpect(t *testing.T) {
	r := newRig(t, ingest.MaxBodyBytes)
	status, answer := r.send(http.MethodPost, uber.WebhookRoute, strings.NewReader("{}"), "X-Uber-Signature", simulator.Sign(signingKey, []byte("{}")))
	assert.Equal(t, "200 ", fmt.Sprint(status, " ", answer))
	for _, token := range []string{"old-token", "new-token", "new-token/"} {
		status, answer := r.send(http.MethodPost, ultrapay.WebhookPrefix+token, strings.NewReader("{}"))
		assert.Equal(t, `200 {"received":true}`, fmt.Sprint(status, " ", answer))
	}
	assert.EqualValues(t, 4, r.stored())
	status, _ = r.send(http.MethodGet, "/metrics", nil)
	assert.Equal(t, http.StatusNotFound, status)
}

func TestAWrongTokenIsRefusedAndLoggedOnceWithoutItself(t *testing.T) {
	r := newRig(t, ingest.MaxBodyBytes)
	for _, token := range []string{"", "new-toke", "new-token2", "NEW-TOKEN", "new-token/more", "old-token,new-token"} {
		status, _ := r.send(http.MethodPost, ultrapay.WebhookPrefix+token, strings.NewReader("{}"))
		assert.Equal(t, http.StatusUnauthorized, status, token)
	}
	assert.Zero(t, r.stored())
	log, err := os.ReadFile(r.logPath)
	require.NoError(t, err)
	assert.Equal(t, 1, strings.Count(string(log), "reason=wrong_token"))
	assert.NotContains(t, string(log), "new-toke")
}

func TestTheSizeLimitIsExactWithAndWithoutALength(t *testing.T) {
	for _, limit := range []int{ingest.MaxBodyBytes, 900 << 10} {
		r := newRig(t, limit)
		for _, chunked := range []bool{false, true} {
			for _, size := range []int{0, 16 << 10, 16<<10 + 1, limit} {
				assert.Equal(t, http.StatusOK, r.signed(make([]byte, size), chunked), size)
			}
			assert.Equal(t, http.StatusRequestEntityTooLarge, r.signed(make([]byte, limit+1), chunked))
		}
		assert.EqualValues(t, 8, r.stored())
	}
}

func TestAnOversizedBodyIsRefusedBeforeItIsSent(t *testing.T) {
	line, err := bufio.NewReader(newRig(t, ingest.MaxBodyBytes).stall(1<<40, "")).ReadString('\n')
	require.NoError(t, err)
	assert.Contains(t, line, " 413 ")
}

func TestACompressedBodyIsToldFromABadSignature(t *testing.T) {
	r := newRig(t, ingest.MaxBodyBytes)
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, err := packer.Write([]byte("{}"))
	require.NoError(t, err)
	require.NoError(t, packer.Close())
	for _, signed := range [][]byte{[]byte("{}"), packed.Bytes()} {
		status, _ := r.send(http.MethodPost, uber.WebhookRoute, bytes.NewReader(packed.Bytes()),
			"Content-Encoding", "gzip", "X-Uber-Signature", simulator.Sign(signingKey, signed))
		assert.Equal(t, http.StatusUnsupportedMediaType, status)
	}
	assert.Zero(t, r.stored())
}

func TestAPlainBodyIsTakenWhateverItsEncodingSays(t *testing.T) {
	r := newRig(t, ingest.MaxBodyBytes)
	for encoding, body := range map[string]string{"UTF-8": "{}", "utf8": "not JSON", "identity": "{}", "gzip": "{}"} {
		status, _ := r.send(http.MethodPost, uber.WebhookRoute, strings.NewReader(body),
			"Content-Encoding", encoding, "X-Uber-Signature", simulator.Sign(signingKey, []byte(body)))
		assert.Equal(t, http.StatusOK, status, encoding)
	}
	assert.EqualValues(t, 4, r.stored())
}

func TestStraySlashesDoNotMatter(t *testing.T) {
	r := newRig(t, ingest.MaxBodyBytes)
	for path, want := range map[string]int{
		"/webhooks/uber/": 200, "//webhooks//uber//": 200, "//webhooks/ultrapay//new-token/": 200, "/webhooks/ultrapay": 401, "/webhooks/uber/more": 404,
	} {
		status, _ := r.send(http.MethodPost, path, strings.NewReader("{}"), "X-Uber-Signature", simulator.Sign(signingKey, []byte("{}")))
		assert.Equal(t, want, status, path)
	}
	assert.EqualValues(t, 3, r.stored())
}

func TestStalledUploadsCrowdOutNoWebhook(t *testing.T) {
	r := newRig(t, ingest.MaxBodyBytes)
	for range 200 {
		r.stall(ingest.MaxBodyBytes, "{")
	}
	assert.Equal(t, http.StatusOK, r.signed([]byte("{}"), false))
	// A large one competes for the same memory, so it may need a provider's retry.
	assert.Eventually(t, func() bool { return r.signed(make([]byte, 100<<10), false) == http.StatusOK }, teststack.Patience, teststack.Tick)

	for range 600 {
		r.stall(16<<10, "{")
	}
	assert.Eventually(t, func() bool { return r.signed(make([]byte, 16<<10), false) == http.StatusOK }, teststack.Patience, teststack.Tick)
}

func TestOurOwnFailureIsA503(t *testing.T) {
	r := newRig(t, ingest.MaxBodyBytes)
	r.nats.Close()
	assert.Equal(t, http.StatusServiceUnavailable, r.signed([]byte("{}"), false))
	ready, _ := r.send(http.MethodGet, "/readyz", nil)
	alive, _ := r.send(http.MethodGet, "/healthz", nil)
	assert.Equal(t, []int{http.StatusServiceUnavailable, http.StatusOK}, []int{ready, alive})
}
