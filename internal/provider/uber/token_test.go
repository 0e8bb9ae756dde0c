package uber_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
)

type tokenRig struct {
	*simulator.Simulator
	t       *testing.T
	bucket  jetstream.KeyValue
	request uber.Request
}

func newTokenRig(t *testing.T) tokenRig {
	providers, err := simulator.Start(simulator.Options{})
	require.NoError(t, err)
	t.Cleanup(providers.Close)
	bucket, err := teststack.Broker(t).Bucket(t.Context(), uber.TokenBucket)
	require.NoError(t, err)
	order := simulator.SampleOrder("o-1", "10", "EUR")
	providers.PutOrder(order)
	return tokenRig{Simulator: providers, t: t, bucket: bucket, request: uber.Request{
		Method: http.MethodGet, Path: "/v1/business/orders/o-1/receipt", Scope: uber.ScopeReceipts, OrganizationID: order.Organization.ID,
	}}
}

func (r tokenRig) replica(changes ...func(*uber.Config)) *uber.Environment {
	config := uber.Config{
		ClientID: r.Credentials().UberClientID, ClientSecret: r.Credentials().UberClientSecret,
		APIURL: r.URLs().Uber, TokenURL: r.Settings()["TALLYHOOK_UBER_TOKEN_URL"],
	}
	for _, change := range changes {
		change(&config)
	}
	client, err := uber.NewClient(config, r.bucket)
	require.NoError(r.t, err)
	return client.Production
}

func (r tokenRig) fetch(count int, replicas ...*uber.Environment) error {
	var group errgroup.Group
	for i := range count {
		group.Go(func() error {
			_, err := replicas[i%len(replicas)].Do(r.t.Context(), r.request)
			return err
		})
	}
	return group.Wait()
}

func TestReplicasShareOneTokenAndOneRenewal(t *testing.T) {
	rig := newTokenRig(t)
	first, second := rig.replica(), rig.replica()
	require.NoError(t, rig.fetch(200, first, second))
	assert.Equal(t, 1, rig.TokenRequests())

	rig.RevokeTokens()
	require.NoError(t, rig.fetch(200, first, second))
	assert.Equal(t, 2, rig.TokenRequests())

	require.NoError(t, rig.fetch(1, rig.replica()))
	assert.Equal(t, 2, rig.TokenRequests(), "a restarted replica takes the stored token")
}

func TestConstantRefusalsKeepTokenRequestsBounded(t *testing.T) {
	rig := newTokenRig(t)
	rig.Override(simulator.KindReceipt, "o-1", simulator.Reply{Status: http.StatusUnauthorized})
	var err error
	for range 50 {
		err = rig.fetch(4, rig.replica(), rig.replica())
	}
	require.ErrorContains(t, err, "100 an hour")
	assert.Equal(t, 8, rig.TokenRequests())
}

func TestAWrongSecretIsNamedAndItsCorrectionWorksAtOnce(t *testing.T) {
	rig := newTokenRig(t)
	err := rig.fetch(50, rig.replica(func(c *uber.Config) { c.ClientSecret = "mistyped" }))
	var noToken *uber.TokenError
	require.ErrorAs(t, err, &noToken)
	assert.Contains(t, err.Error(), "invalid_client")
	other := rig.replica(func(c *uber.Config) { c.ClientSecret = "mistyped" })
	assert.True(t, uber.WrongCredentials(other.CheckScope(t.Context(), uber.ScopeReceipts)), "another replica learns the code")
	assert.NotContains(t, err.Error(), "mistyped")
	assert.Zero(t, rig.Fetches())
	require.NoError(t, rig.fetch(1, rig.replica()))
}

func TestTheBucketHoldsNoReadableToken(t *testing.T) {
	rig := newTokenRig(t)
	require.NoError(t, rig.fetch(1, rig.replica()))
	keys, err := rig.bucket.Keys(t.Context())
	require.NoError(t, err)
	require.Len(t, keys, 1)
	entry, err := rig.bucket.Get(t.Context(), keys[0])
	require.NoError(t, err)
	assert.NotContains(t, string(entry.Value()), "token")
}

func TestTheRateLimitHoldsRequestsBack(t *testing.T) {
	rig := newTokenRig(t)
	began := time.Now()
	require.NoError(t, rig.fetch(12, rig.replica(func(c *uber.Config) { c.RateLimit = 20 })))
	// A lower bound, which no slow machine can break.
	assert.GreaterOrEqual(t, time.Since(began), 450*time.Millisecond)
}
