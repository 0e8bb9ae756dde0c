package faults

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/Shopify/toxiproxy/v2"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/test/harness"
)

// holdTime is how long a proxy holds data back, and so how wide the moment is that a cut can hit.
const holdTime = 400 * time.Millisecond

type proxy struct{ *toxiproxy.Proxy }

func startProxy(t testing.TB, upstream string) *proxy {
	p := &proxy{}
	p.start(t, harness.FreeAddress(t), upstream)
	t.Cleanup(func() { p.Stop() })
	return p
}

func (p *proxy) start(t testing.TB, listen, upstream string) {
	api := toxiproxy.NewServer(toxiproxy.NewMetricsContainer(prometheus.NewRegistry()), zerolog.Nop())
	p.Proxy = toxiproxy.NewProxy(api, upstream, listen, upstream)
	require.NoError(t, p.Start())
}

// cut holds back one direction, then drops every connection with what it holds.
// Upstream, that is requests that the server never sees. Downstream, it is the
// answers to what the server has done.
func (d *deployment) cut(direction string, wait func(), proxies ...*proxy) {
	for _, proxy := range proxies {
		toxic := fmt.Sprintf(`{"type":"latency","stream":%q,"attributes":{"latency":%d}}`, direction, holdTime.Milliseconds())
		_, err := proxy.Toxics.AddToxicJson(strings.NewReader(toxic))
		require.NoError(d.t, err)
	}
	wait()
	for _, proxy := range proxies {
		proxy.Stop()
	}
	// Anew, since removing a toxic waits seconds for each link that was cut.
	for _, proxy := range proxies {
		proxy.start(d.t, proxy.Listen, proxy.Upstream)
	}
}

func pauseBriefly() { time.Sleep(holdTime * 3 / 2) }
