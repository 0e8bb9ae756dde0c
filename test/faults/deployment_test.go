package faults

import (
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

// streamBytes is small enough for an outage of ClickHouse to fill the facts stream in a long run.
const streamBytes = "16MiB"

// deployment is two replicas of each working role and a console, three NATS
// nodes and ClickHouse, each a process, with a proxy in front of every server.
type deployment struct {
	t         testing.TB
	providers *simulator.Simulator

	nats            map[string]*natsNode
	clickHouse      *clickHouseNode
	natsProxies     []*proxy
	clickHouseProxy *proxy
	// broker is the test's own connection, past the proxies.
	broker *broker.Broker

	roles    map[string][]*restartable
	balancer *balancer
	console  consoleapi.Client
	sql      teststack.Querier
}

// deploy takes the binary of the sinks apart, so that a test can put a broken one there.
func deploy(t testing.TB, sinkBinary string) *deployment {
	d := &deployment{
		t: t, providers: harness.Providers(t), nats: startNATSCluster(t), clickHouse: startClickHouse(t),
		roles: map[string][]*restartable{}, balancer: &balancer{Transport: &http.Transport{MaxIdleConnsPerHost: 256}},
	}
	var direct, proxied []string
	for _, node := range d.nats {
		proxy := startProxy(t, node.address)
		d.natsProxies = append(d.natsProxies, proxy)
		direct, proxied = append(direct, "nats://"+node.address), append(proxied, "nats://"+proxy.Listen)
	}
	d.clickHouseProxy = startProxy(t, d.clickHouse.address)
	d.broker = teststack.Connect(t, broker.Options{URL: strings.Join(direct, ",")})

	keyFile, err := simulator.UberPaySigner().WritePublicKey(t.TempDir())
	require.NoError(t, err)
	settings := harness.Settings(d.providers.Settings()).With(harness.Settings{
		"TALLYHOOK_NATS_URL":                 strings.Join(proxied, ","),
		"TALLYHOOK_STREAM_MAX_BYTES":         streamBytes,
		"TALLYHOOK_CLICKHOUSE_URL":           strings.Replace(d.clickHouse.writerURL, d.clickHouse.address, d.clickHouseProxy.Listen, 1),
		"TALLYHOOK_CLICKHOUSE_READER_URL":    d.clickHouse.readerURL,
		"TALLYHOOK_UBERPAY_PUBLIC_KEY_FILES": keyFile,
		"TALLYHOOK_UBER_RATE_LIMIT":          "0",
	})
	for range 2 {
		d.balancer.addresses = append(d.balancer.addresses, d.startRole(harness.Binary(t), "ingest", settings))
		d.startRole(harness.Binary(t), "enricher", settings)
		d.startRole(sinkBinary, "sink", settings)
	}
	d.console = consoleapi.Client{URL: "http://" + d.startRole(harness.Binary(t), "console", settings)}
	d.sql = harness.ConsoleQuerier(d.console)
	return d
}

// startRole returns the address of the role's own listener, if it has one.
func (d *deployment) startRole(binary, role string, settings harness.Settings) string {
	address, metrics := harness.FreeAddress(d.t), harness.FreeAddress(d.t)
	settings = settings.With(harness.Settings{"TALLYHOOK_LISTEN": address, "TALLYHOOK_CONSOLE_LISTEN": address, "TALLYHOOK_METRICS_LISTEN": metrics})
	d.roles[role] = append(d.roles[role], newRestartable(func() *harness.Process {
		process := startProgram(d.t, settings.Environment(), binary, role)
		process.AwaitReady(d.t, "http://"+metrics)
		return process
	}))
	return address
}

// publicURL is never dialled: the balancer puts a replica's address in its place.
const publicURL = "http://tallyhook.test"

// balancer picks an ingest replica blindly, so a dead one costs the provider an attempt.
type balancer struct {
	*http.Transport
	addresses []string
}

func (b *balancer) RoundTrip(request *http.Request) (*http.Response, error) {
	request = request.Clone(request.Context())
	request.URL.Host = b.addresses[rand.IntN(len(b.addresses))]
	return b.Transport.RoundTrip(request)
}

// timeScale shortens the providers' waits between attempts. Their number stays as documented.
const timeScale = 0.1

func (d *deployment) sender() *simulator.Sender {
	sender := d.providers.Sender(publicURL)
	sender.Transport, sender.TimeScale = d.balancer, timeScale
	return sender
}

func (d *deployment) cli(args ...string) harness.Result {
	return harness.Run(d.t, harness.Settings{"TALLYHOOK_CONSOLE_URL": d.console.URL}, args...)
}

func (d *deployment) awaitDrained() { harness.AwaitDrained(d.t, d.console) }
