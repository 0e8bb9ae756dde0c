package deploy_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/deploy/rig"
	"github.com/tallyhook/tallyhook/test/harness"
)

func secret(name string, values map[string]string) *corev1.Secret {
	data := map[string][]byte{}
	for key, value := range values {
		data[key] = []byte(value)
	}
	return &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Name: name}, Data: data}
}

func inlineSecrets(t *testing.T, providers *simulator.Simulator) string {
	t.Helper()
	text, err := json.Marshal(providers.Settings())
	require.NoError(t, err)
	return "secrets: " + string(text)
}

func TestChartRunsWithOneNATSNode(t *testing.T) {
	t.Parallel()
	providers := ownProviders(t)
	keys := fmt.Sprintf("uberPay: {publicKeys: {old.pem: %q, new.pem: %q}}", publicKeyPEM(t), publicKeyPEM(t))
	c := install(t, render(t, inlineSecrets(t, providers), keys, "ingress: {enabled: true, host: hooks.example.com}",
		"settings: {TALLYHOOK_UBER_RATE_LIMIT: 1000000}\nenricher: {settings: {TALLYHOOK_UBER_RATE_LIMIT: 0}}"))
	pushWebhooks(t, providers, c.publicURL(), c.console())

	assertDurableNATS(t, c.network, prefix+"nats-0")
	assertRefundRouteIsOn(t, c.publicURL())
	assertDoctorSeesFsync(t, c.console())
	assertReadOnly(t, c.localize(container{}, c.variables("console")["TALLYHOOK_CLICKHOUSE_READER_URL"]))
	assert.Regexp(t, `(?s)ready.*ultrapay +stored`, c.helmTest())
	assert.Equal(t, "0", c.variables("enricher")["TALLYHOOK_UBER_RATE_LIMIT"])
	assert.Equal(t, "1000000", c.variables("console")["TALLYHOOK_UBER_RATE_LIMIT"])
	assert.NotContains(t, fmt.Sprint(c.variables("ingest")), rig.OwnCredentials.UberClientSecret)
	for _, role := range roles {
		_, metrics := harness.Get(t, c.url(prefix+role, 9090)+"/metrics")
		assert.Contains(t, metrics, "tallyhook_", role)
	}

	// The processes call each other by address, which would hide a name that the console refuses.
	called, err := url.Parse(c.release.pod(t, "test-views").Spec.Containers[0].Args[2])
	require.NoError(t, err)
	for host, refused := range map[string]bool{called.Host: false, prefix + "console.finance.svc": false, "other.example.com": true} {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, c.console().URL+"/", nil)
		require.NoError(t, err)
		request.Host = host
		response, err := http.DefaultTransport.RoundTrip(request)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		assert.Equal(t, refused, response.StatusCode == http.StatusForbidden, host)
	}

	// An upgrade runs the migration again, beside the roles.
	console := c.release.pod(t, "console")
	assert.Contains(t, c.complete(c.container(console, console.Spec.InitContainers[0])), "The schema is at version")
	for _, role := range roles {
		assert.Zero(t, c.processes[prefix+role].Stop(t), role)
	}
}

func TestChartRunsWithThreeNATSNodes(t *testing.T) {
	t.Parallel()
	providers := ownProviders(t)
	c := install(t, append(render(t, someSource, "{nats: {replicas: 3}, streams: {size: 512Mi}, passwords: {existingSecret: mine}}"),
		secret("providers", providers.Settings()),
		secret("mine", map[string]string{"nats": rig.Passwords()["NATS_PASSWORD"], "clickhouse": "0123", "clickhouse-reader": "true", "console-token": strings.Repeat("t", 32)})))
	pushWebhooks(t, providers, c.publicURL(), c.console())
	assertDoctorSeesFsync(t, c.console())

	for node := range 3 {
		host := fmt.Sprint(prefix, "nats-", node)
		assertDurableNATS(t, c.network, host)
		_, body := harness.Get(t, c.url(host, 8222)+"/jsz?streams=true&config=true")
		var state server.JSInfo
		require.NoError(t, json.Unmarshal([]byte(body), &state))
		sizes := map[string]int64{}
		for _, stream := range state.AccountDetails[0].Streams {
			assert.Equal(t, 3, stream.Config.Replicas, stream.Name)
			sizes[stream.Name] = stream.Config.MaxBytes
		}
		assert.Subset(t, sizes, map[string]int64{"INBOX": 512 << 20, "RETRY": 512 << 20, "FACTS": 512 << 20})
	}

	c.processes[prefix+"nats-0"].Kill()
	payment := simulator.SamplePayment("after-the-loss", 1999, "EUR")
	providers.PutPayment(payment)
	sender := providers.Sender(c.publicURL())
	defer sender.Close()
	c.await(c.processes[prefix+"ingest"], "a webhook with one node down", func() bool {
		response, err := sender.Post(t.Context(), providers.PaymentWebhook(simulator.PaymentCompleted, payment))
		return err == nil && response.Status == http.StatusOK
	})
	harness.ConsoleQuerier(c.console()).Await(t, "SELECT sum(amount) FROM payments WHERE transaction_id = 'after-the-loss'", "19.99")
}
